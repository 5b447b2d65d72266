"""Hedge ratios, betas and minimum-variance weights, each a function of one covariance matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.choices import chosen_places, is_one_name, weights_of
from bayesvol._errors import SpecError
from bayesvol._kernel.engine import Outputs
from bayesvol._kernel.quadratic import minimisers
from bayesvol._predictive.marginal import MATRIX_OUTPUTS


@dataclass(frozen=True)
class Ratios:
    """A figure for each of ``labels``, or just one if that is None.

    ``compute`` takes the volatilities and the correlations of ``assets``, which are all that it
    needs.
    """

    assets: list[str]
    labels: pd.Index | None
    compute: Callable[[np.ndarray, np.ndarray], np.ndarray]

    def places(self, names: list[str]) -> np.ndarray:
        return pd.Index(names).get_indexer(self.assets)

    def own(self, found: Outputs, names: list[str]) -> Outputs:
        """The outputs for ``assets`` alone, from those for ``names``."""
        if names == self.assets:
            return found
        at = self.places(names)
        s, r = (found[name] for name in MATRIX_OUTPUTS)
        return {"volatility": s[..., at], "correlation": r[..., at[:, None], at]}

    @np.errstate(all="ignore")
    def of(self, own: Outputs) -> np.ndarray:
        """The figures, on a last axis."""
        return self.compute(own["volatility"], own["correlation"])

    @np.errstate(all="ignore")
    def of_covariance(self, matrices: np.ndarray) -> np.ndarray:
        s = np.sqrt(matrices.diagonal(axis1=-2, axis2=-1))
        return self.compute(s, matrices / (s[..., None] * s[..., None, :]))


def hedge_ratios(assets: list[str], position: Any, using: Any) -> Ratios:
    held = weights_of("position", position, assets)
    if using is None:
        raise SpecError("using must name the asset to hedge with, or list several.")
    tools = chosen_places("using", using, assets)
    if set(np.flatnonzero(held)) <= set(tools):
        raise SpecError(
            "using holds every asset of the position, so the hedge would just close it. Hedge "
            "with other assets."
        )
    read, labels = _needed(assets, held, tools, using)
    compute = partial(_hedge, held[read], read.searchsorted(tools))
    return Ratios([assets[i] for i in read], labels, compute)


def betas(assets: list[str], on: Any, chosen: Any) -> Ratios:
    market, places = weights_of("on", on, assets), chosen_places("assets", chosen, assets)
    read, labels = _needed(assets, market, places, chosen)
    compute = partial(_beta, market[read], read.searchsorted(places))
    return Ratios([assets[i] for i in read], labels, compute)


def minimum_variance(assets: list[str], long_only: bool, chosen: Any = None) -> Ratios:
    if not isinstance(long_only, bool | np.bool_):
        raise SpecError(f"long_only must be True or False, not {long_only!r}.")
    names = [assets[i] for i in chosen_places("assets", chosen, assets, 2)]
    compute = partial(_least_risk, bool(long_only))
    return Ratios(names, pd.Index(names, name="asset"), compute)


def _needed(
    assets: list[str], weights: np.ndarray, places: np.ndarray, choice: Any
) -> tuple[np.ndarray, pd.Index | None]:
    """The places of all the assets that are involved, and the labels of those at ``places``."""
    is_alone = choice is not None and is_one_name(choice, assets)
    labels = None if is_alone else pd.Index(assets, name="asset")[places]
    return np.union1d(np.flatnonzero(weights), places), labels


def _with_portfolio(weights: np.ndarray, s: np.ndarray, r: np.ndarray) -> np.ndarray:
    """The covariance of each standardised residual with the portfolio's return."""
    return np.einsum("...ij,...j->...i", r, s * weights)


def _hedge(weights: np.ndarray, tools: np.ndarray, s: np.ndarray, r: np.ndarray) -> np.ndarray:
    slopes = _with_portfolio(weights, s, r)[..., tools]
    if len(tools) > 1:
        slopes = minimisers(r[..., tools[:, None], tools], slopes)
    return slopes / s[..., tools]


def _beta(weights: np.ndarray, places: np.ndarray, s: np.ndarray, r: np.ndarray) -> np.ndarray:
    covariances = s * _with_portfolio(weights, s, r)
    return covariances[..., places] / (covariances @ weights)[..., None]


def _least_risk(long_only: bool, s: np.ndarray, r: np.ndarray) -> np.ndarray:
    """The minimum of ``w'Hw / 2 - sum(w)`` has the same conditions, up to the size of w."""
    weights = minimisers(r, 1 / s, long_only) / s
    return weights / weights.sum(axis=-1, keepdims=True)
