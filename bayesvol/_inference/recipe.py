"""How a task fits its model: on one core, and with no progress bar or convergence warning."""

from dataclasses import dataclass, replace

from bayesvol._data.sample import Sample
from bayesvol._errors import unknown
from bayesvol._graph.specification import Specification
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.nuts import Settings, sampler_settings
from bayesvol._inference.preparation import engine_for
from bayesvol._kernel.engine import Compiled, Engine

METHODS = ("mcmc", "map", "mle")
HELD = "Held at 0: "


class _Usual(str):
    """A default that gives way to the model's own, and can be told from the same word typed."""


USUAL_SAMPLER = _Usual(Settings.sampler)


@dataclass(frozen=True)
class Recipe:
    """A method and, for ``"mcmc"``, the sampler's settings. They are checked when it is made."""

    method: str = "mcmc"
    draws: int = 1000
    chains: int = 4
    tune: int = Settings.tune
    target_accept: float = Settings.target_accept
    sampler: str = Settings.sampler

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown("method", self.method, METHODS)
        checked = self._settings(0)
        for name in ("draws", "chains", "tune", "target_accept"):
            object.__setattr__(self, name, getattr(checked, name))

    def estimate(self, engine: Engine, sample: Sample, seed: int) -> Estimate:
        """Fit. Whatever went wrong is in the estimate's ``problems``."""
        fitter = fitter_for(engine.spec)
        if self.method == "mcmc":
            sampler = (
                engine.spec.usual_sampler if isinstance(self.sampler, _Usual) else self.sampler
            )
            settings = replace(self._settings(seed), sampler=sampler)
            return fitter.sample(engine, sample, settings, True)
        return fitter.optimise(engine, sample, self.method)  # type: ignore[arg-type]

    def estimate_window(self, spec: Specification, window: Sample, seed: int) -> Estimate:
        """Fit a part of a sample that the model has been prepared for."""
        spec, notes = for_window(spec.bound_to(window), window)
        estimate = self.estimate(engine_for(spec, window), window, seed)
        return replace(estimate, notes=(*estimate.notes, *notes)) if notes else estimate

    def _settings(self, seed: int) -> Settings:
        return sampler_settings(
            self.draws, self.chains, seed=seed, tune=self.tune, target_accept=self.target_accept,
            cores=1, progress=False, sampler=self.sampler,
        )  # fmt: skip


def for_window(spec: Specification, window: Sample) -> tuple[Specification, tuple[str, ...]]:
    """The model with the slopes that the window cannot estimate fixed at 0, and a note of them.

    That is the case for the dummy of an event that lies outside the window.
    """
    idle = spec.idle_slopes(window)
    if not idle:
        return spec, ()
    names = [x for x in Compiled.of(spec).trace.names if x in idle]
    held = replace(spec, fixed={**spec.fixed, **dict.fromkeys(names, 0.0)})  # type: ignore[type-var]
    return held, (f"{HELD}{', '.join(names)}.",)
