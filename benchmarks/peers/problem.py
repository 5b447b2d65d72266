"""One posterior for every sampler, and how a peer's draws are compared with ours."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.evaluate import evaluate
from bayesvol._components.space import Free
from bayesvol._graph import coordinates as transforms
from bayesvol._graph.specification import group_of
from bayesvol._inference.convergence import chain_checks
from bayesvol._inference.geometry import find_modes
from bayesvol._kernel.log_density import LogDensity


class MissingPeerError(Exception):
    """A peer is not installed."""


@dataclass(frozen=True)
class Chains:
    """How a peer samples. Whatever is not set here is at the peer's default."""

    draws: int
    tune: int
    cores: int
    dense: bool = False
    count: int = 4


@dataclass(frozen=True)
class PeerRun:
    """Draws of each fraction by name and of the log-density, all of shape (chains, draws)."""

    fractions: dict[str, np.ndarray]
    log_density: np.ndarray
    divergent: int
    seconds: float
    compile_seconds: float


class Problem:
    """A model with default priors, and its data."""

    def __init__(self, model: Any, y: Any) -> None:
        self.model, self.y = model, y
        self.engine, self.sample = model._prepare(y)
        self.free = self.engine.coordinates("mcmc").free

    @cached_property
    def density(self) -> LogDensity:
        return LogDensity(self.engine, self.sample, "mcmc")

    @property
    def data(self) -> dict[str, Any]:
        """The returns, their centre and scale, and the two settings of each prior."""
        priors = {
            f"prior_{group_of(x.name).split('.')[-1]}": np.array([*x.default._shape.values()])
            for x in self.free
        }
        return {"T": len(self.sample), "y": self.sample.values, **self.engine.statistics, **priors}

    @property
    def mode(self) -> dict[str, Any]:
        """The fractions at the posterior mode by name, as a list if each asset has one."""
        found: dict[str, Any] = {}
        for free, value in zip(self.free, self.fractions_at_mode(), strict=True):
            asset, _, name = group_of(free.name).rpartition(".")
            found[name] = [*found.get(name, []), value] if asset else value
        return found

    def fractions_at_mode(self) -> list[float]:
        point = zip(self.free, find_modes(self.density)[0], strict=True)
        fractions = [transforms.to_fraction(free.region, pt.constant(x))[0] for free, x in point]
        return [float(x) for x in evaluate(fractions, {})]

    def name_of(self, free: Free) -> str:
        """That of its fraction in a peer's draws."""
        return group_of(free.name)

    def parameters(self, run: PeerRun) -> tuple[np.ndarray, float]:
        """A peer's draws as our parameters, and how far its log-density is from ours."""
        fractions = np.column_stack([run.fractions[self.name_of(x)].ravel() for x in self.free])
        points = transforms.to_points(self.free, fractions)
        gap = np.ptp(self.density(points)[0] - run.log_density.ravel())
        return self.density.parameters(points)[0].reshape(*run.log_density.shape, -1), float(gap)


def bulk_ess(draws: np.ndarray) -> np.ndarray:
    """For each parameter of an array of shape (chains, draws, parameters)."""
    return chain_checks(draws)["ess_bulk"]


def largest_shift(ours: np.ndarray, theirs: np.ndarray) -> float:
    """The largest difference between two samplers' posterior means, in Monte Carlo errors."""
    variance = sum(x.var(axis=(0, 1)) / bulk_ess(x) for x in (ours, theirs))
    return float(np.max(abs(ours.mean(axis=(0, 1)) - theirs.mean(axis=(0, 1))) / variance**0.5))
