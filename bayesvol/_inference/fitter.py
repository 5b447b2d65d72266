"""How a model is fitted. The choice is made here, and nothing above asks which it was."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.coordinates import Goal
from bayesvol._graph.portfolio import Portfolio
from bayesvol._graph.specification import Specification
from bayesvol._graph.stochastic import Stochastic
from bayesvol._inference import refinement, stages
from bayesvol._inference.curvature import Curvature
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.mcmc import sample_posterior
from bayesvol._inference.nuts import Settings
from bayesvol._inference.optimise import optimise
from bayesvol._kernel.engine import Engine

Uncertainty = Curvature | stages.StagedCurvature


class Fitter(NamedTuple):
    """Every estimate that a fitter returns has been checked, and holds its own problems.

    ``size`` is the most parameters that the dates must tell at once, from the numbers of parameters
    and of series. ``can_reweight`` says whether a posterior advances by the likelihood of new
    returns. ``caveats`` are what ``"pymc"`` and the criteria must say of its fits.
    """

    sample: Callable[[Engine, Sample, Settings, bool], Estimate]
    optimise: Callable[[Engine, Sample, Goal], Estimate]
    curvature: Callable[[Estimate], Uncertainty]
    size: Callable[[int, int], int] = lambda parameters, series: parameters
    usual_draws: int = 1000
    can_reweight: bool = True
    caveats: Mapping[str, str] = {}


JOINT = Fitter(sample_posterior, optimise, Curvature)
ON_A_GRID = Fitter(refinement.sample_on_grid, refinement.optimise_on_grid, Curvature)
TWO_STAGES = Fitter(
    stages.sample_in_stages,
    stages.optimise_in_stages,
    stages.StagedCurvature,
    # Each margin is fitted alone, and the correlation matrix needs more dates than assets.
    size=lambda parameters, series: max(parameters // series, series),
    # Each draw is nearly independent of the last, and expensive.
    usual_draws=250,
    can_reweight=False,
    caveats={
        "pymc": "A fit in two stages is not one PyMC model. CCC and DCC take two_stage=False, with "
        "few enough assets.",
        "loo": "Fitted in two stages: {}. This criterion assumes a joint posterior, so its penalty "
        "is approximate; ic='lfo' does not.",
        "evidence": "A fit in two stages has no joint posterior, and so no evidence. Use "
        "ic='lfo', or two_stage=False for CCC and DCC.",
        "lfo": "Fitted in two stages: {}. Such draws cannot be reweighted, so they are sampled "
        "again as the sample grows.",
    },
)
# Pairs need no more dates than one margin does.
COMPOSITE = TWO_STAGES._replace(
    sample=stages.sample_composite, size=lambda parameters, series: parameters // series + 1
)


def fitter_for(spec: Specification) -> Fitter:
    """That of a model that is bound to its sample."""
    if isinstance(spec, Stochastic):
        return ON_A_GRID
    if isinstance(spec, Portfolio) and spec.is_staged:
        return COMPOSITE if spec.is_composite else TWO_STAGES
    return JOINT


def curvature_of(estimate: Estimate) -> Uncertainty:
    if not estimate.is_optimum:
        hint = " A posterior's summary() has standard deviations and intervals."
        raise SpecError(
            f"This needs a fit by map() or mle(), and this one is {estimate.method!r}."
            + hint * (not estimate.is_point)
        )
    return fitter_for(estimate.engine.spec).curvature(estimate)


def optima_by_series(estimate: Estimate) -> list[Estimate]:
    """For each series, an optimum of its own; or the estimate, if its parameters were supplied.

    A posterior is replaced by maximum likelihood, and so is each margin of a portfolio.
    """
    engine, sample = estimate.engine, estimate.sample.rows(0, estimate.fitted)
    if not isinstance(engine.spec, Portfolio):
        fitter = fitter_for(engine.spec)
        found = estimate if estimate.is_point else fitter.optimise(engine, sample, "mle")
        return [replace(found, sample=estimate.sample)]
    if estimate.method == "fixed":
        return [estimate] * len(sample.assets)
    return [optimise(*margin, "mle") for margin in stages.margin_engines(engine, sample).values()]
