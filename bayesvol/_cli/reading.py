"""Where the returns come from, and the options of the reader."""

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, cast

import bayesvol
from bayesvol._cli.flags import argument, changed_options, panel, refuse
from bayesvol._cli.terminal import note
from bayesvol._errors import DataError, SpecError, unknown

if TYPE_CHECKING:
    from bayesvol._data.tables.options import ReadOptions

_HDF5 = b"\x89HDF"

File = Annotated[str | None, argument("Prices or returns; - is standard input.")]
FileOrFit = Annotated[str | None, argument("Prices, returns or a saved fit; - is standard input.")]
FileOrFits = Annotated[list[str] | None, argument("Prices or returns, or saved fits.")]


_option = panel("Data")


@dataclass(frozen=True)
class Reader:
    """``example``, and a field for each of ``ReadOptions``, whose errors name these flags."""

    example: Annotated[
        str | None, _option("In place of a file: sp500, nasdaq, wti or markets.", "NAME")
    ] = None
    column: Annotated[
        list[str] | None,
        _option("A name, a position from 1, or a stacked asset. Repeat for a portfolio.", "NAME"),
    ] = None
    all_columns: Annotated[bool, _option("Take every asset.", None, "--all-columns")] = False
    kind: Annotated[str | None, _option("prices, returns or difference.", "WORD")] = None
    date_column: Annotated[str | None, _option("The column of dates, or none.", "NAME")] = None
    date_order: Annotated[str | None, _option("dmy, mdy or ymd.", "WORD")] = None
    date_format: Annotated[str | None, _option("A strptime pattern.", "TEXT")] = None
    decimal: Annotated[str | None, _option("The decimal mark: . or ,", "MARK")] = None
    missing: Annotated[list[str] | None, _option("A spelling of a missing value.", "TEXT")] = None
    drop_nonpositive: Annotated[
        bool, _option("Leave out prices of zero or less.", None, "--drop-nonpositive")
    ] = False
    duplicates: Annotated[
        str | None, _option("The row to keep of a repeated date: first or last.", "WORD")
    ] = None
    separator: Annotated[str | None, _option("A character, tab, space or none.", "MARK")] = None
    encoding: Annotated[str | None, _option("The encoding of a text file.", "NAME")] = None
    skip_rows: Annotated[int, _option("Rows to pass over at the top.", "N")] = 0
    sheet: Annotated[str | None, _option("A sheet's name, or position from 1.", "NAME")] = None
    table: Annotated[int | None, _option("Which of several tables, from 1.", "N")] = None

    def options(self) -> "ReadOptions":
        from bayesvol._data.tables.options import ReadOptions

        chosen = changed_options(self)
        if self.column and len(self.column) == 1:
            chosen["column"] = self.column[0]
        return ReadOptions(**chosen)

    def read(
        self,
        file: Any,
        *,
        widths: range = range(1, 2),
        keep_missing: bool = False,
        **regressors: list[str],
    ) -> tuple[Any, dict[str, Any]]:
        """The returns, in as many columns as ``widths`` allows, and the named inputs by role."""
        if (file is None) == (self.example is None):
            raise SpecError("Give either a file, or an example such as --example sp500.")
        if self.example is not None:
            kinds, changed = regressors.pop("realized", []), changed_options(self) | regressors
            refuse([x for x in changed if x not in ("example", "column")], "with --example")
            returns, frames = self._example(), {}
            for kind in kinds:
                bars = bayesvol.load_example(self.example, bars=True)
                frames["realized"] = bayesvol.realized_variance(bars, cast("Any", kind))
        elif is_saved_fit(file):
            raise DataError(f"{file!r} is a saved fit. This needs a file of prices or returns.")
        else:
            from bayesvol._data.reader import read_file

            reading = read_file(file, self.options(), True, keep_missing, **regressors)
            note(reading.note)
            returns, frames = reading.returns, reading.regressors
        return _shaped(returns, widths), frames

    def _example(self) -> Any:
        returns = bayesvol.load_example(str(self.example))
        if not self.column:
            return returns
        names = list(returns) if returns.ndim > 1 else [returns.name]
        for name in set(self.column) - set(names):
            raise unknown("column", name, names)
        return returns[self.column] if returns.ndim > 1 else returns


def is_saved_fit(file: Any) -> bool:
    # Looking into a pipe would use up its first bytes.
    if not isinstance(file, str) or file == "-" or not os.path.isfile(os.path.expanduser(file)):
        return False
    with open(os.path.expanduser(file), "rb") as stream:
        return stream.read(len(_HDF5)) == _HDF5


def _shaped(returns: Any, widths: range) -> Any:
    count = math.prod(returns.shape[1:])
    if count < widths[0]:
        raise DataError("A portfolio needs several assets. Repeat --column, or give --all-columns.")
    if count > widths[-1] == 1:
        raise DataError(
            f"There are {count} series, and this takes one. Choose it with --column; or fit a "
            "portfolio, as with --model dcc."
        )
    return returns.iloc[:, 0] if returns.shape[1:] == (1,) else returns


def regressor_names(fit: Any) -> dict[str, list[str]]:
    return {role: list(frame) for role, frame in fit._estimate.sample.regressors.items()}


def read_long_run(file: str | None, column: str | None) -> dict[str, Any]:
    """The slow series in a file, by its role, with its values as they stand."""
    if file is None:
        refuse(["long_run_column"] if column else [], "without --x-long-run")
        return {}
    from bayesvol._data.reader import read_file
    from bayesvol._data.tables.options import ReadOptions, for_one_series

    try:
        series = read_file(file, ReadOptions(column=column, kind="returns"), True, True).returns
    except (DataError, SpecError) as error:
        advice = for_one_series(str(error)).replace("column= (--column)", "--column")
        advice = advice.replace("--column", "--long-run-column")
        raise type(error)(f"In the file of --x-long-run: {advice}") from error
    note(f"Read {series.count():,} values of {series.name!r} for the long run, as they stand.")
    return {"x_long_run": series}


def read_regressors(file: str | None, fit: Any) -> dict[str, Any]:
    """A frame for each role, from the columns of the same names in ``file``."""
    from bayesvol._data.reader import read_file
    from bayesvol._data.tables.options import ReadOptions, listing

    roles = regressor_names(fit)
    names = list(dict.fromkeys(name for columns in roles.values() for name in columns))
    if not names:
        refuse(["future"] if file else [], "with a model that has no regressors")
        return {}
    if file is None:
        raise DataError(
            f"The model has regressors. Give --future FILE, with the columns {listing(names)} and "
            "a row for each step."
        )
    # Columns of returns are read as they stand.
    table = read_file(file, ReadOptions(column=names, kind="returns")).returns
    return {role: table.set_axis(names, axis=1)[columns] for role, columns in roles.items()}
