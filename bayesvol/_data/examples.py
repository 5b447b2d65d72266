"""Real series to try the package on."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from bayesvol._data.returns import to_returns
from bayesvol._errors import import_extra, unknown

PRICE_COLUMNS = {"sp500": "Adj Close", "nasdaq": "Adj Close", "wti": "DCOILWTICO"}
EXAMPLES = (*PRICE_COLUMNS, "markets")


def load_example(name: str) -> pd.Series | pd.DataFrame:
    """Daily percent log returns of a real market.

    The prices come with the package arch, which bayesvol's ``examples`` extra installs. Its
    sources are Yahoo Finance for the indices and FRED for the oil price.

    Parameters
    ----------
    name : {"sp500", "nasdaq", "wti", "markets"}
        The S&P 500 or the Nasdaq Composite (1999 to 2018), West Texas Intermediate crude oil (1986
        to 2019), or all three on the dates that they share.

    Returns
    -------
    Series or DataFrame
        The returns by date. Only "markets" is a DataFrame.

    Examples
    --------
    >>> import bayesvol as bv
    >>> bv.load_example("markets").columns.tolist()
    ['sp500', 'nasdaq', 'wti']
    """
    if name not in EXAMPLES:
        raise unknown("example", name, EXAMPLES)
    if name == "markets":
        return to_returns(pd.DataFrame({x: _prices(x) for x in PRICE_COLUMNS}).dropna())
    return to_returns(_prices(name))


def _prices(name: str) -> pd.Series:
    try:
        prices = _read_without_importing(name)
    except (OSError, ValueError, KeyError):
        # The file's place and layout are arch's own affair; its loader is slower but public.
        prices = import_extra(f"arch.data.{name}", "examples").load()[PRICE_COLUMNS[name]]
    dates = pd.DatetimeIndex(prices.index, name="date").as_unit("us")
    return prices.set_axis(dates).rename(name)


def _read_without_importing(name: str) -> pd.Series:
    package = find_spec("arch")
    if package is None or package.origin is None:
        raise FileNotFoundError("arch")
    path = Path(package.origin).parent / "data" / name / f"{name}.csv.gz"
    table = pd.read_csv(path, na_values=".")
    return table[PRICE_COLUMNS[name]].set_axis(pd.to_datetime(table["Date"], format="%m/%d/%Y"))
