"""Real series to try the package on."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from bayesvol._data.prices import read_prices
from bayesvol._data.returns import to_returns
from bayesvol._errors import SpecError, import_extra, unknown

PRICE_COLUMNS = {"sp500": "Adj Close", "nasdaq": "Adj Close", "wti": "DCOILWTICO"}
EXAMPLES = (*PRICE_COLUMNS, "markets")


def load_example(name: str, *, bars: bool = False) -> pd.Series | pd.DataFrame:
    """Daily percent log returns of a real market.

    The prices come with the package arch, which bayesvol's ``examples`` extra installs. Its
    sources are Yahoo Finance for the indices and FRED for the oil price.

    Parameters
    ----------
    name : {"sp500", "nasdaq", "wti", "markets"}
        The S&P 500 or the Nasdaq Composite (1999 to 2018), West Texas Intermediate crude oil (1986
        to 2019), or all three on the dates that they share.
    bars : bool
        Give the daily prices of "sp500" or "nasdaq", as `read_prices` does, and not the returns.

    Returns
    -------
    Series or DataFrame
        The returns by date. Only "markets" and bars are a DataFrame.

    Examples
    --------
    >>> import bayesvol as bv
    >>> bv.load_example("markets").columns.tolist()
    ['sp500', 'nasdaq', 'wti']
    """
    if name not in EXAMPLES:
        raise unknown("example", name, EXAMPLES)
    if bars:
        return _bars(name)
    if name == "markets":
        return to_returns(pd.DataFrame({x: _prices(x) for x in PRICE_COLUMNS}).dropna())
    return to_returns(_prices(name))


def _bars(name: str) -> pd.DataFrame:
    if name not in ("sp500", "nasdaq"):
        raise SpecError(f"Only 'sp500' and 'nasdaq' have bars, and {name!r} does not.")
    return read_prices(_table(name), quiet=True)


def _prices(name: str) -> pd.Series:
    return _table(name)[PRICE_COLUMNS[name]].rename(name)


def _table(name: str) -> pd.DataFrame:
    try:
        prices = _read_without_importing(name)
    except (OSError, ValueError, KeyError):
        # The file's place and layout are arch's own affair; its loader is slower but public.
        prices = import_extra(f"arch.data.{name}", "examples").load()
    dates = pd.DatetimeIndex(prices.index, name="date").as_unit("us")
    return prices.set_axis(dates)


def _read_without_importing(name: str) -> pd.DataFrame:
    package = find_spec("arch")
    if package is None or package.origin is None:
        raise FileNotFoundError("arch")
    path = Path(package.origin).parent / "data" / name / f"{name}.csv.gz"
    table = pd.read_csv(path, na_values=".")
    if PRICE_COLUMNS[name] not in table:
        raise KeyError(PRICE_COLUMNS[name])
    dates = pd.to_datetime(table.pop("Date"), format="%m/%d/%Y")
    return table.set_axis(dates)
