"""How a task fits its model: on one core, and with no progress bar or convergence warning."""

from dataclasses import dataclass, replace
from typing import Any

from .._data import limits
from .._data.sample import Sample
from .._errors import SpecError, unknown
from .._inference.estimate import Estimate
from .._inference.nuts import Settings
from .._inference.windows import for_window
from .._kernel.engine import Engine
from .estimator import Estimator
from .preparation import engine_for

METHODS = ("mcmc", "map", "mle")


@dataclass(frozen=True)
class Recipe:
    """A method and, for ``"mcmc"``, the sampler's settings. They are checked when it is made."""

    method: str = "mcmc"
    draws: int = 1000
    chains: int = 4
    tune: int = Settings.tune
    target_accept: float = Settings.target_accept

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown("method", self.method, METHODS)
        chains = limits.check_count("chains", self.chains, 1, 1000)
        checked = {
            "chains": chains,
            "draws": limits.check_count("draws", self.draws, 1, limits.MAX_DRAWS // chains),
            "tune": limits.check_count("tune", self.tune, 20, limits.MAX_DRAWS),
            "target_accept": limits.check_probability("target_accept", self.target_accept),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def estimate(self, model: Estimator[Any], sample: Sample, seed: int) -> Estimate:
        """Fit. Whatever went wrong is in the estimate's ``problems``."""
        return self._fit(model, *model._prepare(sample, None, None), seed)

    def estimate_window(self, model: Estimator[Any], window: Sample, seed: int) -> Estimate:
        """Fit a part of a sample that the model has been prepared for."""
        spec, notes = for_window(model._spec.bound_to(window), window)
        estimate = self._fit(model, engine_for(spec, window), window, seed)
        return replace(estimate, notes=(*estimate.notes, *notes)) if notes else estimate

    def _fit(self, model: Estimator[Any], engine: Engine, sample: Sample, seed: int) -> Estimate:
        if self.method != "mcmc":
            return model._optimise(engine, sample, self.method)
        settings = Settings(
            draws=self.draws,
            tune=self.tune,
            chains=self.chains,
            cores=1,
            seed=seed,
            target_accept=self.target_accept,
            progress=False,
        )
        return model._sample(engine, sample, settings, True)


def check_model(model: object) -> None:
    if not isinstance(model, Estimator):
        hint = " Model.from_spec reads text." if isinstance(model, str) else ""
        raise SpecError(
            f"The first argument must be a model such as bayesvol.Model(), not a "
            f"{type(model).__name__}.{hint}"
        )
