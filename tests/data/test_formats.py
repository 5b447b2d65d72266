"""Encodings, containers, sources and limits."""

import bz2
import datetime as dt
import gzip
import io
import lzma
import zipfile

import openpyxl
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol._data.files.grid import LIMITS
from tests.data.samples import DAYS, PRICES, check, read, rows

TEXT = "Date,Close\n" + rows()
SHEET = [["Date", "Close"], *zip(map(dt.date.fromisoformat, DAYS), PRICES, strict=True)]


def workbook(stray=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
        if stray:
            sheet[stray] = 1
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("prices.csv", content)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *((e, "Date,Ouverture,Clôture") for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("cp1252", "DATE,OUVERTURE,CLÔTURE"),
        ("cp1250", "Data,Otwarcie,Zamknięcie"),
        ("cp1251", "Дата,Открытие,Закрытие"),
        ("cp1254", "Tarih,Hacim,Kapan\u0131ş"),
        ("gbk", "日期,开盘价,收盘价"),
        ("big5", "日期,開盤價,收盤價"),
        ("shift_jis", "日付,始値,終値"),
        ("euc_kr", "날짜,시가,종가"),
    ],
)
def test_encodings_and_languages(encoding, header):
    y = read((header + "\n" + rows("{d},5,{p}")).encode(encoding))
    assert y.name == header.split(",")[-1]
    check(y)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed(pack, monkeypatch):
    check(read(pack(TEXT.encode())))
    with pytest.raises(bv.DataError, match="cannot be unpacked"):
        read(pack(TEXT.encode())[:-25])
    monkeypatch.setitem(LIMITS, "bytes", 1000)
    with pytest.raises(bv.DataError, match="unpacked file is over the limit"):
        read(pack(b"1\n" * 1000))


def test_sources(tmp_path, monkeypatch):
    check(bv.read_returns(io.StringIO("\ufeff" + TEXT)))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    check(bv.read_returns("-"))
    for source in tmp_path, tmp_path / "absent.csv":
        with pytest.raises(bv.DataError, match="Cannot read"):
            bv.read_returns(source)
    with pytest.raises(bv.DataError, match="to_returns"):
        bv.read_returns(pd.Series(PRICES))
    with pytest.raises(bv.DataError, match="not text"):
        read(bytes(range(256)))


def test_sheets():
    check(read(workbook(Notes=[["Made", dt.date(2024, 2, 1)], ["By", "me"]], Daily=SHEET)))
    two = workbook(A=[*SHEET[:2], [DAYS[1], 5], [DAYS[2], 6]], B=SHEET)
    with pytest.raises(bv.DataError, match=r"'A', 'B'.*--sheet"):
        read(two)
    check(read(two, sheet="b"))
    check(read(two, sheet=2))
    with pytest.raises(bv.DataError, match="no sheet 'C'"):
        read(two, sheet="C")


def test_true_numbers_in_a_sheet_are_never_thousands():
    sheet = [["ret"], [1.234], ["1,5"], [-1.125]]
    assert read(workbook(A=sheet)).tolist() == [1.234, 1.5, -1.125]


def test_a_far_cell_is_refused_before_the_sheet_is_loaded():
    with pytest.raises(bv.DataError, match="cells in a sheet"):
        read(workbook(stray="XFD1048576", A=SHEET))


@pytest.mark.parametrize(
    "index",
    [
        pd.to_datetime(DAYS),
        pd.to_datetime(DAYS).tz_localize("Asia/Tokyo"),
        pd.to_datetime(DAYS).date,
        DAYS,
    ],
)
def test_parquet(index):
    content = pd.DataFrame({"Close": PRICES, "tags": [[1]] * 3}, index).to_parquet()
    check(read(content), index[1:])
    with pytest.raises(bv.DataError, match="damaged"):
        read(content[:-9])


def test_parquet_of_months():
    months = pd.period_range("2024-01", periods=3, freq="M")
    check(read(pd.DataFrame({"Close": PRICES}, months).to_parquet()), months.to_timestamp()[1:])


@pytest.mark.parametrize("unit", ["bytes", "rows", "columns", "cells"])
def test_limits(unit, monkeypatch):
    monkeypatch.setitem(LIMITS, unit, 1)
    for content in TEXT, pd.DataFrame({"a": PRICES, "b": PRICES}).to_parquet():
        with pytest.raises(bv.DataError, match=f"limit of 1 {unit}"):
            read(content)
