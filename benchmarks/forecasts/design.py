"""What is forecast, by which models, and how it is scored. No model was chosen by its results."""

import math
from collections.abc import Callable
from functools import cache

import pandas as pd

import bayesvol as bv
from tests.reference_data import FOLDER

# Each model by its name in the tables: its spec, and the range that it reads under which role.
OURS: dict[str, tuple[str, dict[str, str]]] = {
    "GARCH-t": ("garch-t", {}),
    "GJR": ("gjr-skewt", {}),
    "EGARCH": ("egarch-skewt", {}),
    "NGARCH": ("ngarch-skewt", {}),
    "FamilyGARCH": ("familygarch-skewt", {}),
    "HARCH": ("harch-skewt", {}),
    "ScoreEGARCH": ("scoreegarch-skewt", {}),
    "ScoreEGARCH, two components": ("scoreegarch(components=2)-skewt", {}),
    "MIDAS-GJR": ("midas(gjr)-skewt", {}),
    "RealizedGARCH, Parkinson": ("realizedgarch-skewt", {"realized": "parkinson"}),
    "RealizedGARCH, true range": ("realizedgarch-skewt", {"realized": "true-range"}),
    "GJR and yesterday's range": ("gjr-skewt", {"x_variance": "parkinson"}),
    "stochastic volatility": ("sv(leverage=true)-skewt", {}),
}
STACK = "stack of all"
ARCH = {
    "arch GARCH-t": {"vol": "GARCH", "o": 0, "dist": "t"},
    "arch GJR": {"vol": "GARCH", "o": 1, "dist": "skewt"},
    "arch EGARCH": {"vol": "EGARCH", "o": 1, "dist": "skewt"},
}
# The first window is this long, or half of a short series. It then grows to the second length.
FIRST_WINDOW, LONGEST_WINDOW = 1000, 2000
# Posteriors follow each return by reweighting, and so need fewer fits than arch's estimates.
OUR_REFIT, ARCH_REFIT = 250, 20
# Forecasts of the sum over this many days are made at the same interval, so they do not overlap.
LONG = 10
VAR_LEVEL, ES_LEVEL = 0.01, 0.025


def _file(name: str, **options: bool) -> Callable[[], pd.DataFrame]:
    return lambda: bv.read_prices(FOLDER / name, quiet=True, **options)


SERIES = {
    "S&P 500 to 2018": lambda: bv.load_example("sp500", bars=True),
    "Nasdaq": lambda: bv.load_example("nasdaq", bars=True),
    "DAX": _file("files/german_semicolon_dax.csv"),
    "Moutai": _file("files/chinese_gbk_600519.csv", drop_nonpositive=True),
    "Dow Jones": _file("djia.csv"),
    "S&P 500 to 2022": _file("files/investing_com_SP500.csv"),
    "Apple to 2020": _file("files/nasdaq_com_dollar_AAPL.csv"),
    "Apple to 2026": _file("files/yfinance_3row_header_AAPL.csv"),
    "Nikkei": _file("files/yahoo_null_rows_N225.csv"),
}


@cache
def bars_of(series: str) -> pd.DataFrame:
    """From the first day with a high, which for the DAX is long after the first close."""
    bars = SERIES[series]()
    return bars[bars["high"].first_valid_index() :]


@cache
def returns_of(series: str) -> pd.Series:
    return bv.to_returns(bars_of(series))


def blocks_of(series: str) -> list[range]:
    """How many returns are known at each forecast, from one of our refits to the next."""
    count = len(returns_of(series))
    first = min(FIRST_WINDOW, count // (2 * LONG) * LONG)
    return [range(x, min(x + OUR_REFIT, count)) for x in range(first, count, OUR_REFIT)]


def horizons_at(origin: int, count: int) -> list[int]:
    return [1, LONG] if origin % LONG == 0 and origin + LONG <= count else [1]


def losses(
    y: float,
    log_density: float,
    mean: float,
    variance: float,
    var: float,
    tail: tuple[float, float],
) -> dict[str, float]:
    """``var`` is the 1% VaR, and ``tail`` the VaR and ES at 2.5%. An infinite moment gives NaN."""
    v, es = tail
    # Patton, Ziegel and Chen's (2019) FZ0.
    joint = (
        max(-y - v, 0) / (ES_LEVEL * es) + v / es + math.log(es) - 1
        if 0 < es < math.inf
        else math.nan
    )
    return {
        "log_score": log_density,
        "quantile_loss": (VAR_LEVEL - (y < -var)) * (y + var),
        "breach": float(y < -var),
        "qlike": math.log(variance) + (y - mean) ** 2 / variance
        if variance < math.inf
        else math.nan,
        "fz_loss": joint,
    }
