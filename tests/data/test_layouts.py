import numpy as np
import pytest

import bayesvol as bv
from bayesvol._data.files import clean
from bayesvol._data.reader import read_file
from bayesvol._data.tables.options import ReadOptions
from tests.data.samples import DAYS, PRICES, RETURNS, check, read, rows

HEAD = "Date,Close\n"
FIRST, SECOND, THIRD = rows().splitlines(keepends=True)
DATED = {
    "no header": rows(),
    "titles": "Prices, daily\nExported,2024-02-01\nRows,3\n\n" + HEAD + rows(),
    "export date in the key column": "2024-02-01,12:00\n\n" + HEAD + rows(),
    "units": HEAD + ",USD\n" + rows(),
    "groups": "When,What,\nDate,Open,Close\n" + rows("{d},1,{p}"),
    "footer": HEAD + rows() + "Total,3600.75\n\nSource: the exchange, 2024\n",
    "second table": HEAD + rows() + "\nDividends\nDate,Amount\n2024-01-16,0.5\n",
    "blank rows and comments": HEAD + FIRST + "\n,\n# half day\n" + SECOND + "  \n" + THIRD,
    "pages": HEAD + FIRST + SECOND + HEAD + THIRD,
    "repeated row": HEAD + rows() + THIRD,
    "shuffled": HEAD + SECOND + THIRD + FIRST,
    "numeric ticker": "Date,7203\n" + rows(),
    "unnamed index": ",0\n" + rows(),
    "row names": '"x"\n' + rows('"{d}",{p}'),
    "row numbers": ",Date,x\n" + "".join(f"{i},{r}" for i, r in enumerate([FIRST, SECOND, THIRD])),
    "declared separator": "sep=;\nDate;Close\n" + rows("{d};{p}"),
    "trailing separator": HEAD + rows("{d},{p},"),
    "spaces": "Date  Close  Adj Close\n----  -----  ---------\n" + rows("{d}   1.5   {p}"),
    "spaces and times": "Date Close\n" + rows("{d} 00:00:00 {p}"),
    "spaces and commas": "Datum Kurs\n" + rows("{d} {p}").replace(".", ","),
    "markdown": "| Date | Close |\n|---|---|\n" + rows("| {d} | {p} |"),
    "quoted text": "Date,Name,Close\n" + rows('{d},"A, ""B""\nInc",{p}'),
    "old Mac line ends": (HEAD + rows()).replace("\n", "\r"),
    "quantmod": "Index,X.Open,X.Close,X.Volume,X.Adjusted\n" + rows("{d},1,2,3,{p}"),
    "previous close": "Date,Prev Close,Last,Close,% Change\n" + rows("{d},1,2,{p},3"),
    "stooq": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>\n"
    + rows("A,D,{d},000000,1,{p}").replace("-", ""),
    "date in parts": "Year,Month,Day,x\n" + rows().replace("-", ","),
    "epoch beside date": "unix,date,close\n" + rows("1705276800,{d},{p}"),
    "expiry": "Expiry,Date,Close\n" + rows("2024-03-15,{d},{p}"),
}
UNDATED = {
    "bare": rows("{p}"),
    "named": "x\n" + rows("{p}"),
    "decimal commas": "Kurs\n" + rows("{p}").replace(".", ","),
    "thousands": "Close\n" + rows("{p:,}"),
    "counter": "1,1200.5\n2,1210.25\n3,1190\n",
    "pandas": ",0\n0,1200.5\n1,1210.25\n2,1190\n",
    "R": '"x"\n"1" 1200.5\n"2" 1210.25\n"3" 1190\n',
    "total": "label,x\n" + rows("a,{p}") + "Total,3600.75\n",
    "missing": "x\nNA\n1200.5\nNA\n\n1210.25\n1190\n",
}
FAULTY = {
    "empty": ("", "empty"),
    "header only": (HEAD, "No rows"),
    "one price": (HEAD + FIRST, "too few prices"),
    "web page": ("<!DOCTYPE html><p>404</p>", "web page"),
    "word": (HEAD + FIRST + "2024-01-16,ca 12\n" + THIRD, "Line 3.*'ca 12'.*--missing"),
    "word, no dates": ("x\n1.5\noops\n1.6\n1.7\n", "Line 3.*'oops'"),
    "infinity": (HEAD + FIRST + "2024-01-16,inf\n" + THIRD, "Line 3.*finite"),
    "typo in the last row": ("x\n1.5\n1.6\n1.7x\n", "Line 4"),
    "bad date": (HEAD + FIRST + "2024-02-30,1\n" + THIRD, "Line 3.*'2024-02-30'"),
    "bad first date": (HEAD + "soon,1200.5\n" + SECOND + THIRD, "Line 2.*'soon'"),
    "bad last date": (HEAD + rows() + "2024-01-1x,1200\n", "Line 5"),
    "remark": (HEAD + FIRST + SECOND + "Halted,No trades\n" + THIRD, "Line 4"),
    "no date": (HEAD + FIRST + ",1\n" + THIRD, "Line 3.*date is missing"),
    "unquoted comma": (HEAD + FIRST + "2024-01-16,1,210.25\n" + THIRD, "Line 3 has 3 cells"),
    "unquoted commas": (HEAD + rows().replace(".", ","), "Line 2 has 3 cells"),
    "open quote": ("Date,Close,x\n" + rows('{d},{p},"a'), "Line 2 opens"),
    "two values": (HEAD + rows() + "2024-01-17,5\n", "2024-01-17 has two values.*--duplicates"),
    "stacked": ("Date,Ticker,Close\n" + rows("{d},A,{p}") + rows("{d},B,5"), "stacked"),
    "two assets": ("Date,A,B\n" + rows("{d},{p},{p}"), "'A', 'B'.*--column"),
    "two closes": ("Date,Close,Close\n" + rows("{d},{p},{p}"), "Several columns"),
    "volume only": ("Date,Volume\n" + rows(), "--column"),
    "one number or two": ("12,5\n13,25\n12,75\n", "--separator"),
    "unreadable close": ("Date,Open,Close\n" + rows("{d},{p},{p} pts"), "'Close' should hold"),
    "unknown dates": ("Date,Close\n" + rows(days=["w3", "w2", "w1"]), "--date-format"),
}


@pytest.mark.parametrize("name", DATED)
def test_dated(name):
    check(read(DATED[name]))


@pytest.mark.parametrize("name", UNDATED)
def test_undated(name):
    check(read(UNDATED[name]), None)


@pytest.mark.parametrize("name", FAULTY)
def test_faulty(name):
    content, message = FAULTY[name]
    with pytest.raises(bv.DataError, match=message):
        read(content)


@pytest.mark.parametrize("name", [*DATED, *UNDATED, *FAULTY])
def test_the_short_cut_for_large_files_changes_nothing(name, monkeypatch):
    def outcome():
        try:
            y = read((DATED | UNDATED).get(name) or FAULTY[name][0])
        except bv.DataError as error:
            return str(error)
        return y.to_dict(), y.attrs

    expected = outcome()
    monkeypatch.setattr(clean, "SMALLEST_FILE", 0)
    for top in 35, 55, 10_000:
        monkeypatch.setattr(clean, "TOP_BYTES", top)
        assert outcome() == expected


def test_a_clean_file_takes_the_short_cut(monkeypatch):
    monkeypatch.setattr(clean, "SMALLEST_FILE", 0)
    table = clean.read_clean((HEAD + rows()).encode(), ReadOptions())
    assert table.columns[1].cells.to_pylist() == PRICES


def test_a_row_cut_short_is_pointed_out():
    with pytest.warns(bv.DataWarning, match="Line 5 has fewer cells"):
        read("Date,Close,Volume\n" + rows("{d},{p},5") + "2024-01-18,1191")


def test_options_override_each_choice():
    both = HEAD + FIRST + SECOND + "2024-01-17,1200\n" + THIRD
    check(read(both, duplicates="last"))
    assert read(both, duplicates="first").iloc[-1] == pytest.approx(100 * np.log(1200 / PRICES[1]))
    assert read(HEAD + rows(), kind="returns").tolist() == PRICES
    check(read(HEAD + rows(), date_column="none"), None)
    check(read("Date,Close,x\n" + rows("{d},1,{p}"), column="X"))
    check(read(rows("{d},1,{p}"), column=3))
    check(read("Date~Close\n" + rows("{d}~{p}"), separator="~"))
    check(read("2020-01-01,5\n" + rows(), skip_rows=1))
    check(read(HEAD + rows() + "2024-01-18,halted\n", missing="Halted"))


@pytest.mark.parametrize(
    "options",
    [{"kind": "price"}, {"separator": ",,"}, {"encoding": "nope"}, {"table": 0}, {"column": []}],
)
def test_bad_options(options):
    with pytest.raises(bv.SpecError, match=f"--{next(iter(options))}"):
        read(HEAD + rows(), **options)


def test_tickers_under_fields():
    text = "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n" + rows("{d},5,{p},1,1")
    check(read(text, column="B"))
    assert list(read(text, all_columns=True)) == ["Close A", "Close B"]
    assert list(read(text, column=["B"])) == ["Close B"]


def test_assets_with_their_own_dates():
    text = "Date,A,Date,B\n" + rows("{d},{p},X{d},{p}").replace("X2024", "2023")
    check(read(text, column="B"), ["2023-01-16", "2023-01-17"])
    with pytest.raises(bv.DataError, match="different dates"):
        read(text, all_columns=True)


def test_regressors_stay_on_their_rows(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text(f"Date,a,vix\n{DAYS[2]},1190,13\n{DAYS[1]},1210.25,12\n{DAYS[0]},1200.5,\n")
    reading = read_file(path, ReadOptions(), x_mean=["vix"])
    np.testing.assert_allclose(reading.returns, RETURNS)
    assert reading.regressors["x_mean"]["vix"].tolist() == [12, 13]
    assert reading.regressors["x_mean"].index.equals(reading.returns.index)
    late = read_file(path, ReadOptions(kind="returns"), x_mean=["vix"]).regressors["x_mean"]
    np.testing.assert_array_equal(late["vix"], [np.nan, 12, 13])
    path.write_text(path.read_text().replace(",13\n", ",\n"))
    with pytest.raises(bv.DataError, match=r"'vix' lacks 1 value.*2024-01-17"):
        read_file(path, ReadOptions(), x_mean=["vix"])
    with pytest.raises(bv.DataError, match=r"no column 'vxx'.*--x-variance"):
        read_file(path, ReadOptions(), x_variance=["vxx"])


def test_the_note_is_one_line_on_stderr(tmp_path, capsys):
    path = tmp_path / "prices.csv"
    path.write_text("Date,Close\x1b[2J\n" + rows())
    y = bv.read_returns(path)
    assert capsys.readouterr() == ("", y.attrs["note"] + "\n")
    assert y.attrs["note"].isprintable()
    bv.read_returns(path, quiet=True)
    assert capsys.readouterr() == ("", "")
