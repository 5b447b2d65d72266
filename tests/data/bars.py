"""Bars of a simulated Brownian motion, whose daily variance is 1 in squared percent."""

import io

import numpy as np
import pandas as pd


def simulated_bars(days=120, steps=50, seed=1):
    rng = np.random.default_rng(seed)
    moves = rng.normal(0, 0.01 / np.sqrt(steps), (days, steps + 1))
    moves[:, 0] = rng.normal(0, 0.004, days)
    path = 100 * np.exp(moves.cumsum().reshape(days, -1))
    prices = {"open": path[:, 0], "high": path.max(1), "low": path.min(1), "close": path[:, -1]}
    return pd.DataFrame(prices, pd.bdate_range("2020-01-06", periods=days, name="date"))


def parkinson(bars):
    return (100 * np.log(bars.high / bars.low)) ** 2 / np.log(16)


def before_a_split(bars, row=60, factor=2.0):
    """The prices as they were traded, if the shares were split on that row."""
    return bars.mul(np.where(np.arange(len(bars)) < row, factor, 1), axis=0)


def as_file(table, **options):
    return io.StringIO(table.to_csv(**options))
