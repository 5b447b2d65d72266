"""NUTS by nutpie, on the compiled log posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesvol import _compat
from bayesvol._data import limits
from bayesvol._errors import unknown
from bayesvol._interrupts import check_interrupt
from bayesvol._kernel import compiling
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.log_density import LogDensity
from bayesvol._machine import usable_cores
from bayesvol._progress import progress_bar, wants_progress

SAMPLERS = ("nutpie", "auto", "independence")
# A whitened posterior needs some 7 steps. Beyond 255 the checks will fail, and should do so soon.
_MOST_DEPTH = 8
# nutpie's names for what ArviZ knows under its own.
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Settings:
    draws: int
    chains: int
    cores: int
    seed: int
    progress: bool
    # Whitening leaves the warm-up little to learn.
    tune: int = 250
    target_accept: float = 0.9
    thin: int = 1
    sampler: str = "nutpie"

    @property
    def steps(self) -> int:
        """Of one chain, with the warm-up and the draws that thinning drops."""
        return self.tune + self.draws * self.thin


def check_sampler(sampler: str) -> str:
    if sampler not in SAMPLERS:
        raise unknown("sampler", sampler, SAMPLERS)
    return sampler


def sampler_settings(
    draws: int,
    chains: int,
    *,
    seed: int | None = 0,
    tune: int = Settings.tune,
    target_accept: float = Settings.target_accept,
    cores: int | None = None,
    progress: bool | None = None,
    sampler: str = "nutpie",
) -> Settings:
    """The user's choices, checked."""
    chains = limits.check_count("chains", chains, 1, 1000)
    settings = Settings(
        draws=limits.check_count("draws", draws, 1, limits.MAX_DRAWS // chains),
        tune=limits.check_count("tune", tune, 20, limits.MAX_DRAWS),
        chains=chains,
        cores=min(
            chains,
            usable_cores() if cores is None else limits.check_count("cores", cores, 1, 10_000),
        ),
        seed=limits.check_seed(seed),
        target_accept=limits.check_probability("target_accept", target_accept),
        progress=wants_progress(progress),
        sampler=check_sampler(sampler),
    )
    limits.check_chain_memory(chains, settings.steps)
    return settings


@dataclass(frozen=True)
class Run:
    """Points of shape (chains, draws, coordinates), and statistics of shape (chains, draws)."""

    points: np.ndarray
    stats: dict[str, np.ndarray]


def run_nuts(density: LogDensity, centres: np.ndarray, settings: Settings) -> Run:
    """Each chain starts near one of ``centres``, more widely spread than the posterior is."""

    def initial_point(seed: int | None) -> np.ndarray:
        rng = np.random.default_rng(seed)
        return rng.choice(centres) + rng.uniform(-2, 2, density.size) * rng.choice([1, 1, 1, 0.1])

    limits.check_chain_memory(settings.chains, settings.steps, density.size)
    drivers = compiling.drivers()
    model = _compat.native_nutpie_model(
        density.size,
        drivers.nutpie_log_density.address,
        drivers.nutpie_record.address,
        density.job,
        initial_point,
        density,
    ) or _python_model(density, initial_point)

    options = step_options(density.engine, settings.target_accept)
    draws, stats = run_chains(model, ["point"], settings, density.give_up, **options)
    return Run(draws["point"], stats)


def run_chains(
    model: Any,
    names: list[str],
    settings: Settings,
    give_up: Callable[[], None] = lambda: None,
    **options: Any,
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The named variables of a nutpie model, as (chains, draws, entries), and the statistics."""
    sampler = _compat.nutpie().sample(
        model,
        draws=settings.draws * settings.thin,
        tune=settings.tune,
        chains=settings.chains,
        cores=settings.cores,
        seed=settings.seed,
        target_accept=settings.target_accept,
        maxdepth=_MOST_DEPTH,
        progress_bar=False,
        blocking=False,
        return_raw_trace=True,
        **options,
    )
    try:
        draws, stats = _wait(sampler, settings).get_arrow_trace()
    except BaseException:
        # nutpie would return the draws so far on Ctrl-C, as if they were all.
        give_up()
        sampler.cancel()
        raise

    def column(batches: list[Any], name: str) -> np.ndarray:
        arrays = [
            _compat.arrow_to_numpy(batch.column(name)).reshape(batch.num_rows, -1)
            for batch in batches
        ]
        return np.stack(arrays)[:, settings.tune :].reshape(
            settings.chains, settings.draws, settings.thin, -1
        )

    found = {ours: column(stats, theirs)[..., 0] for theirs, ours in STATISTICS.items()}
    kept: dict[str, Any] = {
        name: x.any(axis=2) if name == "diverging" else x[:, :, -1] for name, x in found.items()
    }
    return {name: column(draws, name)[:, :, -1] for name in names}, kept


def step_options(engine: Engine, target_accept: float) -> dict[str, str]:
    """Jumps cost acceptance however short the steps are, so tuning would shrink them for ever.

    A smooth posterior rejects in proportion to the square of the step, and a whitened one sets the
    scale.
    """
    if not (engine.spec.has_jumps or engine.stepwise):
        return {}
    return {"step_size_adapt_method": str(0.5 * (1 - target_accept) ** 0.5)}


def _wait(sampler: Any, settings: Settings) -> Any:
    """nutpie's own bar does not fit in 80 columns, so the draws so far are counted for ours."""
    total, shown = settings.chains * settings.steps, 0
    with progress_bar(total, "Sampling", settings.progress) as advance:
        while True:
            check_interrupt()
            try:
                result = sampler.wait(timeout=0.2)
            except TimeoutError:
                if not settings.progress:
                    continue
                done = sum(batch.num_rows for batch in sampler.inspect().get_arrow_trace()[0])
                advance(done - shown)
                shown = done
            else:
                advance(total - shown)
                return result


def _python_model(density: LogDensity, initial_point: Any) -> Any:
    """The same model through nutpie's public Python callback, which is slower."""
    from nutpie.compiled_pyfunc import from_pyfunc

    def log_density(point: np.ndarray) -> tuple[float, np.ndarray]:
        values, gradients = density(point[None])
        return float(values[0]), gradients[0].copy()

    return from_pyfunc(
        density.size,
        lambda: log_density,
        lambda *seeds: lambda point: {"point": point.copy()},
        [np.dtype(float)],
        [(density.size,)],
        ["point"],
        make_initial_point_fn=initial_point,
    )
