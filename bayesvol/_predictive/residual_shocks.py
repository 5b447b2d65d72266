"""Shocks that are taken from a fit's standardised residuals, in place of its innovation."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from bayesvol._data.limits import TAIL_SHARE, check_shocks
from bayesvol._errors import DataError, SpecError
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Engine
from bayesvol._predictive.bands import quantile_band
from bayesvol._predictive.in_sample import mean_residuals
from bayesvol._predictive.mixture import Report, to_nobody, to_user
from bayesvol._predictive.pareto import ParetoTails, Tail
from bayesvol._predictive.standardised import Empirical, Resampled
from bayesvol._statistics.exceedances import largest_scale, pareto_optimum, pareto_posterior

_FEWEST, _DRAWS_AVERAGED, _BINS = 20, 200, 16


@dataclass(frozen=True)
class ShockSource:
    """The options ``shocks`` and ``tail_share``, checked."""

    kind: str = "model"
    share: float = TAIL_SHARE

    def __post_init__(self) -> None:
        if check_shocks(self.kind) != "pareto" and self.share != TAIL_SHARE:
            raise SpecError("tail_share is for shocks='pareto'. Add that, or leave it out.")
        if not (isinstance(self.share, Real) and 0 < self.share <= 0.25):
            raise SpecError(
                "tail_share is the share of the residuals in each tail, so it lies between 0 and "
                f"0.25 (write 10% as 0.1), not {self.share!r}."
            )

    def check(self, engine: Engine, count: int) -> None:
        """Refuse a model, or a number of returns, that cannot give these shocks."""
        if self.kind == "model":
            return
        if not engine.trace.step.reveals_shock:
            raise SpecError(
                f"shocks={self.kind!r} is for one series with one regime and no hidden state, "
                "since only then does a return reveal its shock. Use shocks='model'."
            )
        count = max(count - engine.spec.unscored, 0)
        if self.kind == "pareto" and round(self.share * count) < _FEWEST:
            raise DataError(
                f"shocks='pareto' needs at least {_FEWEST} residuals in each tail, and a share of "
                f"{self.share:g} of {count:,} is fewer. Give more returns, or raise tail_share."
            )
        if count < _FEWEST:
            raise DataError(
                f"shocks='residuals' needs at least {_FEWEST} residuals up to the origin, and "
                f"there are {count}. Choose a later origin, or shocks='model'."
            )

    def of(self, estimate: Estimate, count: int, report: Report) -> Empirical | None:
        """From the first ``count`` dates; None for the model's own."""
        self.check(estimate.engine, count)
        return self.made_from(self.residuals(estimate, count), estimate, report)

    def residuals(self, estimate: Estimate, count: int) -> np.ndarray:
        """Those of a posterior are means over its draws."""
        if self.kind == "model":
            return np.empty(0)
        z = mean_residuals(estimate, True, estimate.spread_rows(_DRAWS_AVERAGED))
        return z[:count][estimate.engine.spec.scored(estimate.sample.rows(0, count))]

    def made_from(self, z: np.ndarray, estimate: Estimate, report: Report) -> Empirical | None:
        if self.kind == "model":
            return None
        if not np.isfinite(z).all():
            raise DataError("Some draws give no standardised residuals. Use shocks='model'.")
        if self.kind == "residuals":
            return Resampled((z - z.mean()) / z.std())
        z, k = np.sort(z), round(self.share * len(z))
        edges = np.quantile(z[k:-k], np.linspace(0, 1, _BINS + 1))
        _check_thresholds(z, k)
        lower = _tail("lower", -edges[0], edges[0] - z[:k], estimate, report)
        upper = _tail("upper", edges[-1], z[-k:] - edges[-1], estimate, report)
        return ParetoTails(edges, k / len(z), lower, upper)


def _check_thresholds(z: np.ndarray, k: int) -> None:
    # Excesses of exactly 0 make the likelihood unbounded, and a few of them do no harm.
    if not z[k - k // 10] < z[k] < 0 < z[-k - 1] < z[k // 10 - k - 1]:
        raise DataError(
            "A tail of the standardised residuals reaches 0, or ends in equal values, as when most "
            "prices are unchanged. Lower tail_share, or use shocks='residuals'."
        )


def _tail(
    side: str, threshold: float, excesses: np.ndarray, estimate: Estimate, report: Report
) -> Tail:
    if estimate.is_point:
        xi, b = pareto_optimum(excesses)
        if xi >= 0.5:
            lacks = "variance" if xi < 1 else "mean"
            report(
                f"The {side} Pareto tail has the shape {xi:.2f}, so the shocks have no {lacks}. "
                "Figures that need it are infinite. The value at risk is finite."
            )
        return Tail(np.array([xi]), np.array([b]))
    if report is not to_nobody:
        _report_limit(side, threshold, excesses, report)
    # The same even strata for every seed, so that the first step has no simulation noise.
    rng, count = np.random.default_rng(side == "upper"), len(estimate.params)
    uniforms = (np.column_stack([rng.permutation(count), rng.permutation(count)]) + 0.5) / count
    return Tail(*pareto_posterior(threshold, excesses, uniforms))


def _report_limit(side: str, threshold: float, excesses: np.ndarray, report: Report) -> None:
    xi, b = pareto_optimum(excesses)
    if b > largest_scale(threshold, excesses, xi / b):
        report(
            f"The {side} Pareto tail's best shape is {xi:.2f}, but a posterior keeps it far enough "
            "below 1/2 for the variance to stay near that of the residuals. The risk far in that "
            "tail may be understated."
        )


def tail_table(estimate: Estimate, share: float, prob: float) -> pd.DataFrame:
    """A row for each tail and parameter."""
    tails = ShockSource("pareto", share).of(estimate, len(estimate.sample), to_user)
    assert isinstance(tails, ParetoTails)
    rows: dict[tuple[str, str], np.ndarray] = {}
    for side, tail, edge in ("lower", tails.lower, 0), ("upper", tails.upper, -1):
        values = {"threshold": tails.edges[[edge]], "xi": tail.xi, "b": tail.b}
        rows |= {(side, name): quantile_band(x, prob) for name, x in values.items()}
    index = pd.MultiIndex.from_tuples(rows, names=["tail", "parameter"])
    table = pd.DataFrame(list(rows.values()), index, ["median", "lower", "upper"])
    return table[["median"]].set_axis(["estimate"], axis=1) if estimate.is_point else table


def described(shocks: Empirical | None) -> str:
    """What a forecast says of its shocks."""
    if not isinstance(shocks, ParetoTails):
        return "Shocks are resampled residuals." if shocks else ""
    lower, upper = (np.median(x.xi) for x in (shocks.lower, shocks.upper))
    text = f"Shocks have Pareto tails, of shape {lower:.2f} for falls and {upper:.2f} for rises."
    kept = " The posterior keeps each shape below 1/2, so that the variance exists."
    return text + kept * (shocks.lower.xi.size > 1)
