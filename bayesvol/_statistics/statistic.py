"""What a statistical test returns, a table of several, and the checks of their arguments."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from bayesvol._errors import DataError

LEVEL = 0.05


@dataclass(frozen=True)
class Statistic:
    """A test's outcome.

    ``df`` is the degrees of freedom, of the numerator in an F test. ``note`` says why the
    numbers are NaN, or what qualifies them.
    """

    statistic: float
    p_value: float
    df: float = nan
    note: str = ""

    @classmethod
    def chi_squared(cls, statistic: float, df: int, note: str = "") -> "Statistic":
        # Rounding can leave a likelihood ratio just below zero.
        statistic = max(float(statistic), 0.0)
        return cls(statistic, float(chdtrc(df, statistic)), df, note)

    @classmethod
    def undefined(cls, reason: str) -> "Statistic":
        return cls(nan, nan, nan, reason)


def findings(results: Mapping[str, tuple[Statistic, str]]) -> pd.DataFrame:
    """A row's finding is its meaning if the test rejects, or the reason if there is no test."""
    rows = {}
    for name, (result, meaning) in results.items():
        finding = meaning if result.p_value < LEVEL else ""
        if np.isnan(result.p_value):
            finding = result.note
        rows[name] = result.statistic, result.df, result.p_value, finding
    columns = ["statistic", "df", "p_value", "finding"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("test")


def as_rows(name: str, values: ArrayLike, *, length: int | None = None) -> np.ndarray:
    """One float per forecast."""
    rows = np.asarray(values, dtype=float)
    if rows.ndim != 1 or length not in (None, len(rows)):
        wanted = "" if length is None else f", {length} in all"
        raise DataError(f"{name} has shape {rows.shape}. Give one value per forecast{wanted}.")
    return rows


def small_tail_note(n: int, level: float, *, enough: int = 10) -> str:
    """Large-sample p-values depend on the number of breaches, not of rows."""
    if n * level >= enough:
        return ""
    breaches = "breach is" if f"{n * level:.3g}" == "1" else "breaches are"
    return f"only {n * level:.3g} {breaches} expected, so the p-value is rough"
