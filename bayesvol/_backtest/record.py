"""What a finished backtest holds, and the tables that are made of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from bayesvol._backtest import verdicts
from bayesvol._backtest.plan import Plan
from bayesvol._backtest.verdicts import SQUARED_RETURN
from bayesvol._data.labels import label
from bayesvol._display import Tables
from bayesvol._errors import (
    ConvergenceWarning,
    DataError,
    ForecastWarning,
    SpecError,
    unknown,
    warn,
)
from bayesvol._habits.hints import Helpful
from bayesvol._inference.recipe import HELD

# Weights that were rounded may differ by this in their sum.
_MOST_GAP = 0.01


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class _Display(Tables):
    coverage: pd.DataFrame
    scores: pd.DataFrame
    tests: pd.DataFrame
    notes: list[str]
    _captions: ClassVar = {"coverage": "Value at risk", "scores": "Scores", "tests": "Tests"}

    def _remarks(self) -> list[str]:
        return self.notes


@dataclass(frozen=True, repr=False, eq=False)
class Record(Helpful):
    """The rows of a backtest, read at one horizon."""

    _name: str
    method: str
    seed: int
    horizon: int
    _plan: Plan
    _index: pd.Index
    _all_rows: pd.DataFrame

    def __repr__(self) -> str:
        return repr(self._display())

    def _repr_html_(self) -> str:
        return self._display()._repr_html_()

    @property
    def levels(self) -> tuple[float, ...]:
        """The tail probabilities of the value at risk and the expected shortfall."""
        return self._plan.levels

    @property
    def horizons(self) -> tuple[int, ...]:
        """Every horizon that was forecast."""
        return self._plan.horizons

    @property
    def position(self) -> str:
        """``"long"`` or ``"short"``: whether a fall or a rise is a loss."""
        return self._plan.position

    @property
    def forecasts(self) -> pd.DataFrame:
        """A row for each forecast, under the last date that it covers. NaN marks a failure."""
        rows = self._rows
        held = self._plan.weights.columns if self._plan.weights else []
        table = rows.drop(columns=["horizon", "problem", *held])
        table["origin"] = self._index[rows["origin"].to_numpy() - 1]
        table.attrs = dict(self._all_rows.attrs)
        return table

    @property
    def weights(self) -> pd.DataFrame | None:
        """The weights that were held, for each row of ``forecasts``. None for one series."""
        return self._plan.weights.of_rows(self._rows) if self._plan.weights else None

    @property
    def failures(self) -> pd.Series:
        """Why there is no forecast, for each date that has none."""
        rows = self._rows
        return rows.loc[rows["pit"].isna(), "problem"]

    @property
    def notes(self) -> list[str]:
        """Whatever qualifies the results."""
        notes = list(self._problems().values())
        if dropped := self._all_rows.attrs.get("dropped"):
            notes.append(dropped)
        if unscored := self._all_rows.attrs.get("unscored", {}).get(self.horizon):
            why = "all their weights are 0" if self._plan.weights else "they cover a missing return"
            notes.append(f"{unscored:,} forecasts are left out, as {why}.")
        if len(held := (remarks := self._remarks()[1])[remarks != ""]):
            notes.append(
                f"{len(held):,} of {len(remarks):,} forecasts come from a window that cannot tell "
                f"every regressor's effect. The first is for {label(held.index[0])}. "
                f"{HELD}{held.iloc[0]}"
            )
        if self.method == "mcmc" and not self._plan.reweights and self._plan.refit_every > 1:
            notes.append("These draws cannot be reweighted, so they change only at a refit.")
        if self._plan.shocks == "residuals":
            notes.append("Resampled residuals have no density, and so no log score.")
        if self._plan.shocks == "pareto" and self.method == "mcmc":
            notes.append("The posterior keeps each Pareto shape below 1/2.")
        if beyond := int(np.isneginf(self._rows["log_score"]).sum()):
            notes.append(
                f"The log score is minus infinity, as {beyond:,} of the outcomes lie beyond the "
                "end of their forecast distribution, as a Pareto tail of negative shape has one."
            )
        if (self._rows.filter(like="expected_shortfall") <= 0).any(axis=None):
            notes.append("Where an expected shortfall is no loss, the date has no fz_loss.")
        if self.horizon > 1:
            notes.append(
                f"The forecasts overlap, so breaches and tests count one in every {self.horizon}. "
                "The scores use them all."
            )
        return notes

    def at(self, horizon: int) -> Self:
        """The same backtest at another of its ``horizons``."""
        if horizon not in self.horizons:
            raise unknown("horizon", horizon, map(str, self.horizons))
        return replace(self, horizon=int(horizon))

    def coverage(self) -> pd.DataFrame:
        """For each level, the breaches expected and seen, and the Basel zone."""
        return verdicts.coverage_table(self._rows, self.levels, self.horizon)

    def scores(self) -> pd.Series:
        """The mean of each score. A higher log score is better; for the others, lower is."""
        names = verdicts.score_columns(self.levels) + [SQUARED_RETURN] * self._weights_change
        return self._rows[names].mean().rename("mean")

    def tests(self) -> pd.DataFrame:
        """Tests of the VaR and ES at each level, and of the whole distribution.

        A small ``p_value`` speaks against the forecasts. ``note`` says why one is missing or rough.
        """
        return verdicts.tests_table(self._rows, self.levels, self.horizon, self.position)

    def compare(self, other: "Record") -> pd.DataFrame:
        """Diebold-Mariano tests of each score, on the dates that both backtests forecast.

        ``difference`` is this backtest's mean score less the other's. ``better`` is ``"first"`` if
        it favours this one, and ``p_value`` says whether that could be chance.

        If weights change by date and the two hold different portfolios, they forecast different
        outcomes. They are then compared by ``squared_return`` alone, to find the less risky.
        """
        if not isinstance(other, Record):
            raise SpecError(f"compare takes another backtest, not a {type(other).__name__}.")
        (first, second), scores, note = common_ground([self, other])
        table = verdicts.comparison_table(first, second, scores, self.horizon)
        return table.assign(note=[x or note for x in table["note"]]) if note else table

    def _check_comparable(self, other: "Record") -> None:
        if other.horizon != self.horizon:
            raise SpecError(
                f"The horizons differ ({self.horizon} and {other.horizon}). Choose one with .at()."
            )
        if other.position != self.position:
            raise SpecError("One backtest is long and another short. Run them for one position.")

    @property
    def _weights_change(self) -> bool:
        return self._plan.weights is not None and not self._plan.weights.are_fixed

    @property
    def _rows(self) -> pd.DataFrame:
        rows = self._all_rows[self._all_rows["horizon"] == self.horizon]
        rows = verdicts.with_joint_losses(rows, self.levels, self.position)
        if self._weights_change:
            rows[SQUARED_RETURN] = rows["outcome"] ** 2
        return rows.set_axis(self._index[rows["origin"].to_numpy() + self.horizon - 1])

    @property
    def _options(self) -> str:
        """Those that change what the figures mean, to end a title."""
        shocks = {"residuals": "; resampled residuals", "pareto": "; Pareto tails"}
        short, held = "; short position" * (self.position == "short"), self._plan.weights
        return (held.title if held else "") + short + shocks.get(self._plan.shocks, "")

    def _remarks(self) -> tuple[pd.Series, pd.Series]:
        """What went wrong with each forecast, and which slopes were held for it."""
        parts = self._rows["problem"].str.partition(HELD)
        return parts[0], parts[2]

    def _problems(self) -> dict[str, str]:
        rows, found = self._rows, {}
        made, is_partial = rows["pit"].notna(), self._remarks()[0] != ""
        kinds = {
            "failed": (~made, "could not be made, and are left out of the tests"),
            "unconverged": (made & ~rows["converged"], "come from a fit that failed its checks"),
            "partial": (made & rows["converged"] & is_partial, "leave out some draws"),
        }
        for kind, (chosen, text) in kinds.items():
            if chosen.any():
                first = int(np.argmax(chosen))
                found[kind] = (
                    f"{chosen.sum():,} of {len(rows):,} forecasts {text}. The first is for "
                    f"{label(rows.index[first])}: {rows['problem'].iloc[first]}"
                )
        if infinite := int(np.isinf(rows["variance"]).sum()):
            found["infinite"] = (
                f"In {infinite:,} of {len(rows):,} forecasts the model's variance is infinite at "
                "this horizon. Judge them by the VaR, the PIT and the log score."
            )
        return found

    def _announce(self) -> None:
        found: dict[str, str] = {}
        for horizon in self.horizons:
            found = self.at(horizon)._problems() | found
        for kind, message in found.items():
            category = ConvergenceWarning if kind == "unconverged" else ForecastWarning
            warn(f"{self._name}: {message}", category)

    def _display(self) -> _Display:
        rows, plan, tests = self._rows, self._plan, self.tests()
        window = "expanding window" if plan.window is None else f"window of {plan.window:,}"
        title = (
            f"Backtest of {self._name} by {self.method}: {len(rows):,} forecasts at horizon "
            f"{self.horizon}, {label(rows.index[0])} to {label(rows.index[-1])}; {window}, "
            f"{rows['refit'].sum():,} fits, seed {self.seed}{self._options}"
        )
        return _Display(
            title=title,
            coverage=self.coverage(),
            scores=self.scores().to_frame(),
            tests=tests.set_index("test"),
            notes=self.notes,
        )


def common_ground(runs: Sequence[Record]) -> tuple[list[pd.DataFrame], list[str], str]:
    """Each run's rows on the dates that all forecast, the scores that can rank them, and a caveat.

    A score of a forecast says nothing beside that of another outcome.
    """
    for run in runs:
        runs[0]._check_comparable(run)
    tables = verdicts.shared_dates([x._rows for x in runs])
    if not any(verdicts.differ(tables[0]["outcome"], x["outcome"]) for x in tables):
        names = [x for x in verdicts.score_columns(runs[0].levels) if all(x in t for t in tables)]
        return tables, names, ""
    held = [x._plan.weights for x in runs if x._plan.weights]
    if len(held) < len(runs) or not any(x._weights_change for x in runs):
        raise DataError(
            "The backtests forecast different outcomes. Run them on the same returns, in the same "
            "units and with the same weights."
        )
    pairs = list(zip(held, tables, strict=True))
    returns = [x.returns.iloc[rows["origin"]] for x, rows in pairs]
    for first, second in combinations(returns, 2):
        shared = first.columns.intersection(second.columns)
        if shared.empty or verdicts.differ(first[shared], second[shared]):
            raise DataError(
                "The backtests hold portfolios of different returns. Run them on the same returns, "
                "in the same units and under the same names."
            )
    sums = [x.of_rows(rows).sum(axis=1, skipna=False).to_numpy() for x, rows in pairs]
    is_uneven = any((abs(x - sums[0]) > _MOST_GAP * abs(sums[0]).clip(1)).any() for x in sums)
    tables = [x.assign(**{SQUARED_RETURN: x["outcome"] ** 2}) for x in tables]
    return tables, [SQUARED_RETURN], "the weights have different sums" * is_uneven
