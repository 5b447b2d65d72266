"""Which forecasts a backtest makes, from which data, and how they are divided into tasks."""

from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from bayesvol._backtest.holdings import Holdings
from bayesvol._data import limits
from bayesvol._errors import DataError, SpecError
from bayesvol._predictive.residual_shocks import ShockSource

_LEAST_WINDOW = 10
# Enough for a task to outweigh the cost of handing it over, and little to lose in an interruption.
_LEAST_BLOCK = 20


@dataclass(frozen=True)
class Plan:
    """An origin is the number of returns that are known when a forecast is made.

    ``weights`` are a portfolio's. ``reweights`` says whether draws follow the data between fits.
    """

    count: int
    initial: int
    window: int | None
    refit_every: int
    horizons: tuple[int, ...]
    levels: tuple[float, ...]
    paths: int
    weights: Holdings | None
    reweights: bool
    position: str = "long"
    shocks: str = "model"
    tail_share: float = limits.TAIL_SHARE

    @property
    def settings(self) -> dict[str, Any]:
        """As a checkpoint holds them. Defaults are left out, so a new option spoils none."""
        found = {x.name: (getattr(self, x.name), x.default) for x in fields(self)}
        changed = {name: value for name, (value, default) in found.items() if value != default}
        return changed | {"weights": self.weights and self.weights.setting}

    @property
    def origins(self) -> slice:
        return slice(self.initial, self.count - self.horizons[0] + 1)

    @property
    def source(self) -> ShockSource:
        return ShockSource(self.shocks, self.tail_share)

    @property
    def blocks(self) -> list[range]:
        """The origins of each task. Every block begins with a scheduled refit."""
        length = self.refit_every * -(-_LEAST_BLOCK // self.refit_every)
        end = self.origins.stop
        return [range(x, min(x + length, end)) for x in range(self.initial, end, length)]

    def window_start(self, origin: int) -> int:
        return 0 if self.window is None else max(0, origin - self.window)

    def is_scheduled(self, origin: int) -> bool:
        """Whether a refit is due here whatever the weights are."""
        return (origin - self.initial) % self.refit_every == 0

    def horizons_from(self, origin: int) -> list[int]:
        """Those whose outcome is in the data."""
        return [h for h in self.horizons if origin + h <= self.count]


def checked_plan(plan: Plan) -> Plan:
    """A plan that holds the options of ``backtest`` as they were passed, with its defaults."""
    count, initial, window = plan.count, plan.initial, plan.window
    most = limits.MAX_RETURNS
    if window is not None:
        window = limits.check_count("window", window, _LEAST_WINDOW, most)
    if initial is None:
        initial = window or max(count // 2, _LEAST_WINDOW)
    initial = limits.check_count("initial", initial, _LEAST_WINDOW, most)
    if window is not None and window > initial:
        raise SpecError(
            f"The first window needs {window:,} returns, and initial={initial} gives it fewer. "
            "Raise initial, or leave it out."
        )
    wanted = limits.one_or_several("horizon", plan.horizons)
    horizons = sorted({limits.check_count("horizon", h, 1, limits.MAX_HORIZON) for h in wanted})
    if initial + horizons[-1] > count:
        raise DataError(
            f"y has {count:,} returns, so after the first {initial:,} there is nothing left to "
            f"forecast at a horizon of {horizons[-1]}. Lower initial or window, or give more data."
        )
    return replace(
        plan,
        initial=initial,
        position=limits.check_position(plan.position),
        tail_share=float(plan.source.share),
        window=window,
        refit_every=limits.check_count("refit_every", plan.refit_every, 1, most),
        horizons=tuple(horizons),
        levels=_checked_levels(plan.levels),
        paths=limits.check_count(
            "paths", plan.paths, 100, limits.MAX_SIMULATED_VALUES // horizons[-1]
        ),
    )


def level_column(quantity: str, level: float) -> str:
    """Such as ``value_at_risk_0.01``."""
    return f"{quantity}_{level:g}"


def _checked_levels(levels: Any) -> tuple[float, ...]:
    by_label = {}
    for level in limits.one_or_several("levels", levels):
        if not isinstance(level, Real):
            raise SpecError(f"levels must be probabilities such as (0.01, 0.05), not {levels!r}.")
        limits.check_level(float(level))
        by_label[level_column("", float(level))] = float(level)
    return tuple(by_label.values())
