"""A file, and the same table in memory, give the same returns and the same warnings."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesvol as bv
from tests.data.samples import LABELS
from tests.reference_data import data_path

COLUMNS = {
    "column": lambda frame: frame.reset_index(),
    "polars": lambda frame: pl.from_pandas(frame.reset_index()).cast({"Date": pl.Date}),
    "lazy polars": lambda frame: pl.from_pandas(frame.reset_index()).lazy(),
    "arrow": lambda frame: pa.Table.from_pandas(frame),
}
DTYPES = {
    "float": lambda frame: frame,
    **{x: lambda frame, x=x: frame.astype(x) for x in ("Float64", "double[pyarrow]", "object")},
    "text": lambda frame: frame.map(lambda x: f"{x:,.4f}", na_action="ignore"),
}


def outcome(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), [(x.category, str(x.message)) for x in caught]


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(
    seed=st.integers(0, 2**32),
    form=st.sampled_from([*LABELS, *COLUMNS]),
    dtype=st.sampled_from(list(DTYPES)),
    order=st.sampled_from(["oldest first", "newest first", "shuffled"]),
    flaws=st.sets(st.sampled_from(["gap", "split", "late", "holes"])),
    align=st.booleans(),
)
def test_a_file_and_its_table_agree(seed, form, dtype, order, flaws, align):
    rng = np.random.default_rng(seed)
    days = pd.bdate_range(pd.Timestamp(1995, 1, 1) + pd.Timedelta(days=seed % 9000), periods=150)
    walks = 2000 * np.exp(rng.normal(0, 0.01, (150, 2)).cumsum(axis=0))
    prices = pd.DataFrame(walks, days.rename("Date"), ["A", "B"])
    if "split" in flaws:
        prices.iloc[120:, 0] /= 2
    if "late" in flaws:
        prices.iloc[:40, 1] = np.nan
    if "holes" in flaws:
        prices.iloc[rng.integers(100, size=3), 0] = np.nan
    prices = (prices.drop(days[60:90]) if "gap" in flaws else prices).round(4)
    logs = 100 * np.log(prices.dropna() if align else prices)
    expected = logs.apply(lambda x: x.dropna().diff()).dropna(how="all")
    rows = {"oldest first": prices, "newest first": prices[::-1]}
    written = rows.get(order, prices.sample(frac=1, random_state=rng))
    table = DTYPES[dtype](written)
    table = COLUMNS[form](table) if form in COLUMNS else table.set_axis(LABELS[form](table.index))

    options = {"all_columns": True, "quiet": True, "align": align}
    file, warned = outcome(lambda: bv.read_returns(io.StringIO(written.to_csv()), **options))
    memory, also_warned = outcome(lambda: bv.to_returns(table, align=align))
    read, read_warned = outcome(lambda: bv.read_returns(table, **options))

    for found in file, memory, read:
        np.testing.assert_allclose(found, expected, atol=1e-9)
        assert list(found) == ["A", "B"]
    assert file.index.tolist() == expected.index.tolist()
    assert warned == also_warned == read_warned
    assert len(warned) == len(flaws - {"holes"} - (set() if align else {"late"}))
    if form in LABELS and form != "python dates":
        assert form not in ("zoned", "periods") or read.index.equals(memory.index)
        assert memory.index.tolist() == LABELS[form](expected.index).tolist()


@pytest.mark.parametrize("options", [{}, {"index_col": 0}, {"index_col": 0, "thousands": ","}])
def test_a_download_through_pandas(options):
    path = data_path("files/investing_com_SP500.csv")
    table, expected = pd.read_csv(path, **options), bv.read_returns(path)
    np.testing.assert_allclose(bv.to_returns(table.filter(["Date", "Price"])).squeeze(), expected)
    pd.testing.assert_series_equal(bv.read_returns(table), expected)


def test_row_numbers_are_never_dates():
    # Reversing a table that is newest first is the right thing to do, and leaves such labels.
    prices = 100 + np.arange(400.0) % 7
    for top in 399, 2100, 45_000, 201_500:
        labels = np.delete(np.arange(top, top - 401, -1), 200)
        y = bv.to_returns(pd.Series(prices, labels), kind="difference")
        np.testing.assert_array_equal(y, np.diff(prices))


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index(1990 + np.arange(30) / 12),
        pd.Index(np.arange(1990, 2020), name="Year"),
        pd.period_range("1990-01", periods=30, freq="M").strftime("%Y%m").astype(int),
        pd.period_range("1990-01", periods=30, freq="Q"),
        pd.period_range("1990-01", periods=30, freq="M").strftime("%b-%y"),
        pd.period_range("1990-01", periods=30, freq="W").astype(str),
        pd.MultiIndex.from_product([[2020, 2021, 2022], range(1, 13)]),
        pd.Index([f"01/{day:02}/2024" for day in range(2, 9)]),
    ],
)
def test_other_labels_that_settle_the_order(labels):
    prices = pd.Series(100 + np.arange(len(labels)) ** 1.1, labels)
    y = bv.to_returns(prices[::-1], kind="difference")
    pd.testing.assert_series_equal(y, prices.diff().iloc[1:])


def test_differences_are_in_the_units_of_the_levels():
    y = bv.to_returns([0.5, -0.25, 0, 2], kind="difference", percent=True)
    assert (y.tolist(), y.attrs.get("unit")) == ([-0.75, 0.25, 2], None)
