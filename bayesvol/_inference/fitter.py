"""How a model is fitted. The choice is made here, and nothing above asks which it was."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np

from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.coordinates import Goal
from bayesvol._graph.portfolio import Portfolio
from bayesvol._graph.specification import Specification
from bayesvol._inference.curvature import Curvature
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.mcmc import sample_posterior
from bayesvol._inference.nuts import Settings
from bayesvol._inference.optimise import optimise
from bayesvol._inference.stages import (
    StagedCurvature,
    margin_engines,
    optimise_in_stages,
    sample_in_stages,
)
from bayesvol._kernel.engine import Compiled, Engine


class Uncertainty(Protocol):
    """The uncertainty of an optimum."""

    @property
    def boundary(self) -> list[str]: ...

    def covariance(self, kind: str) -> np.ndarray: ...

    def laplace(self, draws: int, seed: int) -> Estimate: ...


class Fitter(Protocol):
    """Every estimate that a fitter returns has been checked, and holds its own problems.

    Attributes
    ----------
    usual_draws
        For each chain.
    can_reweight
        Whether the likelihood of new returns leads from one of its posteriors to the next.
    caveats
        What its fits cannot do, for the reader of ``"pymc"``, ``"loo"`` or ``"lfo"``.
    """

    usual_draws: int
    can_reweight: bool
    caveats: Mapping[str, str]

    def size(self, spec: Specification, sample: Sample) -> int:
        """The most parameters that the dates must tell at once."""

    def sample(self, engine: Engine, sample: Sample, settings: Settings, retry: bool) -> Estimate:
        """The posterior. With ``retry``, a run that fails its checks is repeated once."""

    def optimise(self, engine: Engine, sample: Sample, goal: Goal) -> Estimate:
        """The mode, or the maximum of the likelihood."""

    def curvature(self, estimate: Estimate) -> Uncertainty:
        """That of an optimum."""


class Joint(Fitter):
    """All parameters at once, through the model's whole likelihood."""

    usual_draws, can_reweight, caveats = 1000, True, {}

    def size(self, spec: Specification, sample: Sample) -> int:
        return len(Compiled.of(spec).trace.names)

    def sample(self, engine: Engine, sample: Sample, settings: Settings, retry: bool) -> Estimate:
        return sample_posterior(engine, sample, settings, retry=retry)

    def optimise(self, engine: Engine, sample: Sample, goal: Goal) -> Estimate:
        return optimise(engine, sample, goal)

    def curvature(self, estimate: Estimate) -> Uncertainty:
        return Curvature(estimate)


class TwoStages(Fitter):
    """Each margin alone, and then the correlations."""

    # Each draw is nearly independent of the last, and expensive.
    usual_draws, can_reweight = 250, False
    caveats: Mapping[str, str] = {
        "pymc": "A fit in two stages is not one PyMC model. Use two_stage=False, with few enough "
        "assets.",
        "loo": "Fitted in two stages: {}. This criterion assumes a joint posterior, so its penalty "
        "is approximate; ic='lfo' does not.",
        "lfo": "Fitted in two stages: {}. Such draws cannot be reweighted, so they are sampled "
        "again as the sample grows.",
    }

    def size(self, spec: Specification, sample: Sample) -> int:
        # The correlation matrix needs more dates than assets.
        return max(len(Compiled.of(spec).trace.names) // len(sample.assets), len(sample.assets))

    def sample(self, engine: Engine, sample: Sample, settings: Settings, retry: bool) -> Estimate:
        return sample_in_stages(engine, sample, settings, retry)

    def optimise(self, engine: Engine, sample: Sample, goal: Goal) -> Estimate:
        return optimise_in_stages(engine, sample, goal)

    def curvature(self, estimate: Estimate) -> Uncertainty:
        return StagedCurvature(estimate)


def fitter_for(spec: Specification) -> Fitter:
    """That of a model that is bound to its sample."""
    return TwoStages() if isinstance(spec, Portfolio) and spec.is_staged else Joint()


def curvature_of(estimate: Estimate) -> Uncertainty:
    if not estimate.is_optimum:
        raise SpecError(
            f"This needs a fit by map() or mle(), and this one is {estimate.method!r}. A "
            "posterior's summary() has standard deviations and intervals."
        )
    return fitter_for(estimate.engine.spec).curvature(estimate)


def optima_by_series(estimate: Estimate) -> list[Estimate]:
    """For each series, an optimum of its own; or the estimate, if its parameters were supplied.

    A posterior is replaced by maximum likelihood, and so is each margin of a portfolio.
    """
    engine, sample = estimate.engine, estimate.sample.rows(0, estimate.fitted)
    if not isinstance(engine.spec, Portfolio):
        found = estimate if estimate.is_point else optimise(engine, sample, "mle")
        return [replace(found, sample=estimate.sample)]
    if estimate.method == "fixed":
        return [estimate] * len(sample.assets)
    return [optimise(*margin, "mle") for margin in margin_engines(engine, sample).values()]
