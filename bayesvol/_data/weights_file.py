"""A file of a portfolio's weights by date."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.files.selection import select_table
from bayesvol._data.sheet import Sheet
from bayesvol._data.tables.dating import date_columns, read_dates
from bayesvol._data.tables.options import ReadOptions
from bayesvol._errors import DataError


def read_weights(source: Any, options: ReadOptions) -> pd.DataFrame:
    """Every column but the dates is an asset, whatever it is called. 60% is read as 0.6."""
    table = select_table(source, options, [])
    dating = date_columns(table, options)
    columns = [x for x in table.columns if x not in dating and (x.sample or any(x.labels))]
    if not columns or (dated := read_dates(table, dating, columns, options, [])) is None:
        raise DataError("It needs a column of dates, and a column of weights for each asset.")
    values = Sheet(table, {}, dated, options).sorted_rows(columns, [])[0].values
    is_percent = np.array([["%" in cell for cell in x.text.to_pylist()] for x in columns]).T
    weights = values.to_numpy() / np.where(is_percent[values.index], 100, 1)
    return pd.DataFrame(weights, dated[0][values.index], [x.name for x in columns])
