"""Three prices on three days, to be written in many ways."""

import io

import numpy as np
import pandas as pd

import bayesvol as bv

DAYS = ["2024-01-15", "2024-01-16", "2024-01-17"]
PRICES = [1200.5, 1210.25, 1190.0]
RETURNS = 100 * np.diff(np.log(PRICES))


def rows(template="{d},{p}", days=DAYS, prices=PRICES):
    return "".join(template.format(d=d, p=p) + "\n" for d, p in zip(days, prices, strict=True))


def read(content, **options):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return bv.read_returns(stream, quiet=True, **options)


def check(y, days=DAYS[1:]):
    np.testing.assert_allclose(y, RETURNS)
    assert y.index.tolist() == ([0, 1] if days is None else [pd.Timestamp(d) for d in days])


def _with_offsets(days):
    return pd.Index([str(day) for day in days.tz_localize("America/New_York")])


# Each turns a DatetimeIndex of days into another usual index for them.
DATE_LABELS = {
    "datetimes": lambda days: days,
    "zoned": lambda days: days.tz_localize("Asia/Tokyo"),
    "periods": lambda days: days.to_period("D"),
    "python dates": lambda days: pd.Index(days.date),
    "iso": lambda days: days.strftime("%Y-%m-%d"),
    "month first": lambda days: days.strftime("%m/%d/%Y"),
    "day first": lambda days: days.strftime("%d/%m/%y").astype(object),
    "month names": lambda days: days.strftime("%b %d, %Y"),
    "digits": lambda days: days.strftime("%Y%m%d"),
    "categories": lambda days: pd.CategoricalIndex(days.strftime("%d.%m.%Y")),
    "offsets": _with_offsets,
    "arrow times": lambda days: days.astype("timestamp[us][pyarrow]"),
    "arrow dates": lambda days: pd.Index(days.date, dtype="date32[pyarrow]"),
    "one ticker": lambda days: pd.MultiIndex.from_product([["X"], days], names=["ticker", "Date"]),
}
NUMBER_LABELS = {
    "yyyymmdd": lambda days: days.strftime("%Y%m%d").astype(int),
    "epoch seconds": lambda days: pd.Index(days.as_unit("s").asi8),
    "epoch milliseconds": lambda days: pd.Index(days.as_unit("ms").asi8, dtype="Int64"),
}
LABELS = DATE_LABELS | NUMBER_LABELS
