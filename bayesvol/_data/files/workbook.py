"""A workbook to a grid for each sheet."""

import io
import re
import zipfile
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, SheetTypeEnum, SheetVisibleEnum, load_workbook

from bayesvol._data.files.grid import Grid, check_size
from bayesvol._data.files.source import DAMAGE, OLD_EXCEL, ZIP
from bayesvol._data.tables.options import ReadOptions, listing, option, quoted
from bayesvol._data.tables.table import as_text
from bayesvol._errors import DataError


def read_sheets(content: bytes, options: ReadOptions) -> dict[str, Grid]:
    """The sheet asked for, or else every visible one."""
    try:
        if content.startswith(ZIP):
            _check_extents(content)
        book = load_workbook(io.BytesIO(content))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        if options.sheet is not None:
            names = [_named_sheet(book.sheet_names, str(options.sheet))]
        found = ((name, book.get_sheet_by_name(name, load_merged_cells=False)) for name in names)
        return {name: _grid(x.to_python(skip_empty_area=False), options) for name, x in found}
    except (CalamineError, *DAMAGE) as error:
        if content.startswith(OLD_EXCEL) and (sheets := _read_leniently(content, options)):
            return sheets
        raise DataError(
            f"The workbook cannot be opened ({error}). If it has a password or is damaged, save a "
            "plain copy."
        ) from None


def _read_leniently(content: bytes, options: ReadOptions) -> dict[str, Grid] | None:
    """Some vendors' programs write xls files that bend the format, which xlrd forgives."""
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
        rows = {x.name: [list(map(value, row)) for row in x.get_rows()] for x in book.sheets()}
    except Exception:  # A damaged file fails wherever xlrd happens to be.
        return None
    names = [sheet.name for sheet in book.sheets() if not sheet.visibility]
    if options.sheet is not None:
        names = [_named_sheet(list(rows), str(options.sheet))]
    return {name: _grid(rows[name], options) for name in names}


def _check_extents(content: bytes) -> None:
    """One stray cell in a far corner would have the whole rectangle allocated."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if re.search(r"worksheets/[^/]*\.xml$", name):
                xml = archive.read(name)
                # Cells that close at once have a style but no value, and take no room.
                filled = rb' r="%s"(?:[^<>]*[^/<>])?><(?:\w+:)?(?:v|f|is)\b'
                columns = {m[1] for m in re.finditer(filled % rb"([A-Z]{1,3})[0-9]+", xml)}
                rows = (int(m[1]) for m in re.finditer(filled % rb"[A-Z]+([0-9]{1,9})", xml))
                width = max(map(_column_number, columns), default=0)
                check_size("A sheet", width * max(rows, default=0), "cells in a sheet")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))


def _named_sheet(names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise DataError(
        f"There is no sheet {quoted(wanted)}. For {option('sheet')}, choose from {listing(names)}."
    )


def _grid(rows: list[list], options: ReadOptions) -> Grid:
    rows = rows[options.skip_rows :]
    cells = pa.array([as_text(cell) for row in rows for cell in row], pa.string())
    return Grid(cells, np.cumsum([0, *map(len, rows)]), first_line=options.skip_rows + 1)
