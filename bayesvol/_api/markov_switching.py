"""The model with regimes, and its fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bayesvol._api.estimator import Estimator
from bayesvol._api.fit import Fit
from bayesvol._api.model import Model, as_model
from bayesvol._components.component import check_numbers
from bayesvol._components.means import Mean
from bayesvol._components.priors import Prior
from bayesvol._errors import SpecError
from bayesvol._graph.regimes import Regimes
from bayesvol._inference.preparation import check_priors, check_settings
from bayesvol._kernel.engine import Engine, Outputs
from bayesvol._predictive.smoothing import expected_durations, regime_probabilities


class RegimeFit(Fit["MarkovSwitching"]):
    """A fitted ``MarkovSwitching``. Its ``volatility`` is that of the mixture of regimes."""

    def regime_probabilities(self, kind: str = "smoothed") -> pd.DataFrame:
        """The probability of each regime by date, averaged over the posterior.

        ``kind`` says which returns are known: all (``"smoothed"``), those up to and including the
        date (``"filtered"``), or those before it (``"predicted"``).
        """
        return regime_probabilities(self._estimate, kind)

    def expected_durations(self, prob: float = 0.9) -> pd.DataFrame:
        """How many periods a stay in each regime lasts on average: ``1 / (1 - P[k, k])``."""
        return expected_durations(self._estimate, prob)


class MarkovSwitching(Estimator[RegimeFit], stored=True):
    """The Markov-switching GARCH model of Haas, Mittnik and Paolella (2004).

    A hidden Markov chain chooses which regime's variance applies on each date.

    Parameters are named like ``regime1.omega``, and ``P[i, j]`` is the probability of moving from
    regime i to j. Regimes that are specified alike are numbered by rising variance.

    Parameters
    ----------
    regimes
        Up to three models, or their specs, such as ``["garch", "gjr-t"]``. Each keeps its own
        innovation, priors, fixed values, start and stationarity.
    mean
        The mean that the regimes share, without an in-mean term. By default it is taken from the
        regimes' models.
    priors, fixed
        As for ``Model``, with full parameter names such as ``"regime1.omega"``.
    start, hold_back
        As for ``Model``. If given, these apply to every regime.

    Examples
    --------
    >>> bv.MarkovSwitching(["garch", "garch"]).name
    'ms[garch(1,1)-normal, garch(1,1)-normal]'
    """

    _spec: Regimes
    _fit_type = RegimeFit

    def __init__(
        self,
        regimes: Sequence[Any],
        *,
        mean: Mean | None = None,
        priors: Mapping[str, Prior] | str | None = None,
        fixed: Mapping[str, float] | None = None,
        start: str | float | None = None,
        hold_back: int | None = None,
    ) -> None:
        if not isinstance(regimes, list | tuple) or not 1 <= len(regimes) <= 3:
            raise SpecError(
                "regimes must be a list of one to three models, such as ['garch', 'garch-t']."
            )
        shared: dict[str, Any] = {
            k: x
            for k, x in {"mean": mean, "start": start, "hold_back": hold_back}.items()
            if x is not None
        }
        self._regimes = [Model(**as_model(regime)._arguments() | shared) for regime in regimes]
        specs = tuple(regime._spec for regime in self._regimes)
        fixed = check_numbers({} if fixed is None else fixed, "fixed")
        self._spec = Regimes(specs, check_priors(priors), fixed, specs[0].scale)
        check_settings(self._spec)

    @property
    def regimes(self) -> list[Model]:
        """The model of each regime."""
        return list(self._regimes)

    def _arguments(self) -> dict[str, Any]:
        return {"regimes": self.regimes, "priors": self.priors, "fixed": self.fixed}

    def _simulation_table(self, engine: Engine, paths: Outputs, index: pd.Index) -> pd.DataFrame:
        probabilities = {
            f"probability_{k}": x for k, x in enumerate(paths["filtered_probability"].T, start=1)
        }
        return super()._simulation_table(engine, paths, index).assign(**probabilities)
