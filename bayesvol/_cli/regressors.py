"""A fit's regressors on dates that have no return yet."""

from typing import Any

from .._errors import DataError
from .groups import refuse


def regressor_names(fit: Any) -> dict[str, list[str]]:
    return {role: list(frame) for role, frame in fit._estimate.sample.regressors.items()}


def read_regressors(file: str | None, fit: Any) -> dict[str, Any]:
    """A frame for each role, from the columns of the same names in ``file``."""
    from .._data.reader import read_file
    from .._data.tables.options import ReadOptions, listing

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
