"""Which rows are kept, in what order, and the returns between them.

Files and tables in memory both end here. The values are indexed by their row in the source, so that
a message can name the line, and a result can take the caller's labels.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesvol._data.cautions import MOST_LOST, called, gap_in, split_in, warn_once
from bayesvol._data.labels import label
from bayesvol._data.shapes import has_marking_signs, looks_like_prices, missing_codes, wanders
from bayesvol._data.tables.options import count, option
from bayesvol._errors import DataError, DataWarning, warn

_FEW_ROWS = 3


@dataclass
class Rows:
    """Columns of floats, numbered from 0, on their way to becoming returns.

    ``place`` names a row of a file, and is None where there are no reader's options to offer.
    """

    values: pd.DataFrame
    names: Sequence[object]
    dates: pd.DatetimeIndex | None
    place: Callable[[int], str] | None = None
    notes: list[str] = field(default_factory=list)
    gap: str | None = None

    def where(self, row: int) -> str:
        if self.dates is not None:
            return f"on {label(self.dates[row])}"
        return f"on {self.place(row).lower()}" if self.place else f"at position {row}"

    def drop_empty(self) -> None:
        for j in np.flatnonzero(self.values.isna().all()).tolist():
            remedy = f"Choose another with {option('column')}." if self.place else "Leave it out."
            raise DataError(f"{called(self.names[j])} has no values. {remedy}")
        self._keep(self.values.notna().any(axis=1).to_numpy(), "without a value")

    def sort(self, duplicates: str | None = None) -> None:
        """Put the rows oldest first. Of a repeated date keep the "first", the "last" or "all"."""
        if self.dates is None:
            self.notes.append("no dates, so the first row is taken as the oldest")
            return
        own = self.dates[self.values.index]
        is_monotonic = own.is_monotonic_increasing or own.is_monotonic_decreasing
        if not own.is_monotonic_increasing:
            self.notes.append("newest first" if is_monotonic else "sorted by date")
            order = np.argsort(own.asi8, kind="stable")
            is_reversed = is_monotonic and duplicates == "all"
            self.values = self.values.iloc[::-1] if is_reversed else self.values.iloc[order]
        stamps = self.dates.asi8[self.values.index]
        repeats = stamps[1:] == stamps[:-1]
        if not repeats.any() or (duplicates == "all" and is_monotonic):
            return
        if duplicates in (None, "all"):
            self._check_repeats_agree(self.dates, np.flatnonzero(repeats), is_monotonic)
        dropped = np.r_[repeats, False] if duplicates == "last" else np.r_[False, repeats]
        self._keep(~dropped, "with a repeated date")

    def require_positive(self, drop: bool = False) -> None:
        bad = self.values <= 0
        if not bad.any(axis=None):
            return
        if not drop:
            raise self._nonpositive(int(bad.any().argmax()))
        self.values = self.values.mask(bad)
        self._keep(self.values.notna().any(axis=1).to_numpy(), "without a positive price")

    def blank_missing_codes(self) -> None:
        for j, values in self.values.items():
            if (coded := missing_codes(values.to_numpy())).any():
                first = values.index[coded.argmax()]
                warn(
                    f"{called(self.names[j])} has {count(coded.sum(), 'value')} such as "
                    f"{values[first]:g} {self.where(first)}, taken as a code for a missing return. "
                    f"Confirm it with {option('missing', f'{values[first]:g}')}.",
                    DataWarning,
                )
                self.values = self.values.copy()
                self.values[j] = values.mask(coded)

    def returns(self, kind: str, align: bool, keep_missing: bool = False) -> pd.DataFrame:
        """Returns in decimals ("log" or "simple"), each "difference", or "returns" as given.

        With ``keep_missing`` no return spans a row without a value, and those it touches are NaN.
        """
        self._keep(self.values.notna().any(axis=1).to_numpy(), "without a value")
        if align and not keep_missing:
            self._drop_incomplete()
        columns = [
            column.dropna() if column.hasnans else column for _, column in self.values.items()
        ]
        self._require_enough(max(map(len, columns)), kind)
        if keep_missing:
            self._restore_empty()
        if self.dates is not None:
            spanned = [self.values] if keep_missing else columns[: 1 if align else None]
            spans = dict(zip(self.names, spanned, strict=False))
            gaps = {name: gap_in(self.dates[column.index]) for name, column in spans.items()}
            warn_once(gaps)
            self.gap = next(filter(None, gaps.values()), None)
        if kind == "returns":
            return self.values
        if kind != "difference":
            named = zip(self.names, columns, strict=True)
            warn_once({name: split_in(column, name, self.where) for name, column in named})
        earlier = (self.values if align or keep_missing else self.values.ffill()).to_numpy()[:-1]
        following = self.values.to_numpy()[1:]
        change = np.log(following / earlier) if kind == "log" else following - earlier
        found = pd.DataFrame(
            change / earlier if kind == "simple" else change, self.values.index[1:]
        )
        if keep_missing:
            return self._trimmed(found)
        return found if align else found.dropna(how="all")

    def attrs(self, is_percent: bool, align: bool) -> dict[str, str]:
        """What a fit needs to know of the returns, in the one place that travels with them."""
        found = {"unit": "%" if is_percent else None, "gap": self.gap}
        found["missing"] = None if align else "spanned"
        return {key: text for key, text in found.items() if text}

    def _keep(self, kept: np.ndarray, reason: str) -> None:
        if not kept.all():
            self.notes.append(f"{count(len(kept) - kept.sum(), 'row')} {reason} left out")
            self.values = self.values[kept]

    def _restore_empty(self) -> None:
        """Put back the rows without a value that lie between the first and the last."""
        kept = self.values.index.to_numpy()
        every = np.arange(kept[0], kept[-1] + 1)
        if (dates := self.dates) is not None:
            is_inner = (dates > dates[kept[0]]) & (dates < dates[kept[-1]])
            every = np.r_[kept, np.flatnonzero(is_inner)]
            every = every[~dates[every].duplicated()]
            every = every[dates[every].argsort()]
        self.values = self.values.reindex(every)
        undone = ("without a value left out", "without a positive price left out")
        self.notes[:] = [note for note in self.notes if not note.endswith(undone)]

    def _trimmed(self, returns: pd.DataFrame) -> pd.DataFrame:
        known = np.flatnonzero(returns.notna().any(axis=1))
        if not len(known):
            raise DataError(
                "No two rows in a row have a price, so every return is missing. Leave out "
                "keep_missing, so that returns span the gaps."
            )
        return returns.iloc[known[0] : known[-1] + 1]

    def _drop_incomplete(self) -> None:
        absent = self.values.isna()
        complete = ~absent.any(axis=1).to_numpy()
        if (~complete).sum() > max(MOST_LOST * len(complete), _FEW_ROWS):
            worst = called(self.names[int(absent.sum().argmax())])
            message = (
                f"Only {complete.sum():,} of {len(complete):,} rows have a value in every column. "
                f"{worst} lacks the most. To keep each asset's whole history, take it alone, or in "
                "Python give align=False."
            )
            if complete.sum() < 2:
                raise DataError(message)
            warn(message, DataWarning)
        self._keep(complete, "with a value missing")

    def _require_enough(self, rows: int, kind: str) -> None:
        if kind == "returns" and not rows:
            raise DataError(f"There are no usable returns. Check the file, or {option('column')}.")
        if kind != "returns" and rows < 2:
            remedy = f" Check the file, or {option('column')}." if self.place else ""
            raise DataError(
                f"There are too few prices: a return needs two prices, and there "
                f"{'is 1' if rows else 'are none'}.{remedy}"
            )

    def _nonpositive(self, j: int) -> DataError:
        """The error offers only what suits the values, as the wrong remedy would pass unseen."""
        prices = self.values[j].dropna()
        values, bad = prices.to_numpy(), prices[prices <= 0]
        drop = f"leave those rows out with {option('drop_nonpositive', True)}"
        drop = drop if self.place else "leave those rows out with prices.where(prices > 0)"
        differences = f"model its differences with {option('kind', 'difference')}"
        if has_marking_signs(values):
            remedy = (
                f"The signs only mark some prices, as CRSP's do. Take absolute values, or {drop}"
            )
        elif (values < 0).all():
            remedy = (
                f"If the signs only mark prices, take absolute values. For a rate, {differences}"
            )
        elif (bad == 0).all() and _falls_to_zero(values):
            remedy = f"Such zeros stand for days without trading, so {drop}"
        elif len(bad) <= max(1, len(values) // 1000) and looks_like_prices(values[values > 0]):
            remedy = f"If the series can cross zero, {differences}. If these are errors, {drop}"
        elif wanders(values, 0.2) or np.mean(values < 0) < 0.25 * np.mean(values != 0):
            remedy = f"As the series reaches zero, like a rate or the price of power, {differences}"
        else:
            as_returns = (
                f"give {option('kind', 'returns')}" if self.place else "use them as they are"
            )
            remedy = (
                f"If these are returns already, {as_returns}. If they are levels, {differences}"
            )
        what = "zero" if (bad == 0).all() else "zero or negative"
        return DataError(
            f"A return needs positive prices, but {self._called(j)} has "
            f"{count(len(bad), f'{what} price')}, the first being {bad.iloc[0]:g} "
            f"{self._at(bad.index[0])}. {remedy}."
        )

    def _called(self, j: int) -> str:
        return called(self.names[j], "the series", "column")

    def _at(self, row: int) -> str:
        """As `where`, for an error, which also names the line to correct."""
        if self.dates is None:
            return self.where(row)
        date = label(self.dates[row])
        return f"on {date} ({self.place(row).lower()})" if self.place else f"at {date}"

    def _check_repeats_agree(
        self, dates: pd.DatetimeIndex, positions: np.ndarray, is_monotonic: bool
    ) -> None:
        values = self.values.to_numpy()
        earlier, following = values[positions], values[positions + 1]
        differ = (earlier != following) & ~(np.isnan(earlier) & np.isnan(following))
        if not differ.any():
            return
        i, j = np.argwhere(differ)[0]
        rows = self.values.index[positions[i] : positions[i] + 2]
        first, second = (self.place(x).lower() if self.place else f"position {x}" for x in rows)
        what, remedy = "two values" if self.place else "more than one price", "Keep one of them."
        if not is_monotonic and differ.any(axis=1).sum() > max(2, len(values) / 10):
            remedy = "The dates start again, as when assets are stacked. Give each its own column."
        elif self.place:
            remedy = (
                f"If the rows are of one asset, keep one with {option('duplicates', 'first')} or "
                f"{option('duplicates', 'last')}."
            )
            if dates.is_monotonic_increasing and 2 * len(positions) >= len(values):
                remedy += f" If they follow in time, keep all with {option('date_column', 'none')}."
        raise DataError(
            f"The date {label(dates[rows[0]])} has {what} in {self._called(j)}: "
            f"{earlier[i, j]:.10g} ({first}) and {following[i, j]:.10g} ({second}). {remedy}"
        )


def _falls_to_zero(values: np.ndarray) -> bool:
    """Whether zeros come out of the blue, where a rate would sink to them step by step."""
    moves = np.abs(np.diff(values))
    is_edge = (values[1:] == 0) != (values[:-1] == 0)
    usual = moves[~is_edge & (moves > 0)]
    return (
        not is_edge.any()
        or len(usual) < 3
        or np.median(moves[is_edge]) > 4 * np.quantile(usual, 0.25)
    )
