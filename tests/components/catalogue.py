"""The models that the suites share, since each new structure has to be compiled."""

import inspect
from functools import cache
from itertools import cycle, islice, product
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayesvol as bv
from bayesvol._components.component import Component
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.means import Mean
from bayesvol._kernel.log_density import LogDensity


def built_in(base):
    """Test modules define components too, and must not change what is collected.

    Skewed is no distribution until it is given one.
    """
    # Later additions come last, so that they leave the earlier cases as they were.
    listed = sorted(Component._built_in.items(), key=lambda item: item[1]._gives_way)
    kinds = {k: kind for k, kind in listed if kind is not bv.Skewed}
    return {k: x for k, x in kinds.items() if issubclass(x, base) and not inspect.isabstract(x)}


class Case(NamedTuple):
    spec: str
    start: str | float = "presample"
    regressors: tuple[str, ...] = ()
    hold_back: int = 0
    stationary: bool = True
    missing: str = "raise"

    def __str__(self):
        changed = [
            f"{k}={getattr(self, k)}"
            for k, x in self._field_defaults.items()
            if getattr(self, k) != x
        ]
        return " ".join([self.spec, *changed])

    def model(self, **options):
        settings = {k: getattr(self, k) for k in ("start", "hold_back", "stationary", "missing")}
        return bv.Model.from_spec(self.spec, **settings | options)

    def y(self, count):
        """Real returns, with single gaps and a run of them if the case skips any."""
        gaps = np.isin(np.arange(count), [9, 20, 21, 22, count - 2])
        return returns(count).mask(gaps & (self.missing == "skip"))

    def x(self, y):
        rng = np.random.default_rng(5)
        columns = {"monday": np.arange(len(y)) % 5 == 0, "volume": rng.uniform(0, 2, len(y))}
        regressors = dict.fromkeys(self.regressors, pd.DataFrame(columns, y.index, dtype=float))
        return regressors | source_of(self.spec)


@cache
def returns(count):
    """The last daily percent returns of the S&P 500 up to 2018."""
    return bv.load_example("sp500").iloc[-count:]


@cache
def daily_range():
    return bv.realized_variance(bv.load_example("sp500", bars=True))


@cache
def weekly_range():
    """A slow series that says something of the S&P 500's variance."""
    weeks = daily_range().index.to_period("W")
    return np.log(daily_range().groupby(weeks).mean())


def source_of(spec):
    """What the model reads beside the returns and the regressors."""
    if "realizedgarch" in spec:
        return {"realized": daily_range()}
    return {"x_long_run": weekly_range()} if "midas" in spec else {}


def random_points(case, y, count, **options):
    """The compiled log posterior, and points of its coordinates at which it is finite."""
    x, model = case.x(y), case.model(**options)
    density = LogDensity(*model._prepare(y, x), "mcmc")
    points = np.random.default_rng(1).normal(0, 0.6, (2000, density.size))
    # Far out in the tails, rounding is all that a comparison would see.
    return density, points[density(points)[0] > -10 * len(y)][:count]


def _pairs():
    """Every registered component at least once, each variance with the next mean and law."""
    roles = [list(built_in(base)) for base in (Mean, bv.Variance, Innovation)]
    # The latest mean goes with the latest variance, which leaves the other pairs as they were.
    count, (*means, last) = len(roles[1]), roles[0]
    roles[0] = [*islice(cycle(means), count - 1), last]
    rows = zip(range(max(map(len, roles))), *map(cycle, roles), strict=False)
    return [Case("-".join(names)) for _, *names in rows]


PAIRS = _pairs()
PRODUCT = [
    Case("-".join(names))
    for names in product(
        ("zero", "constant"), ("garch", "gjr", "egarch"), ("normal", "t", "ged", "skewt")
    )
]
BOTH = ("x_mean", "x_variance")
LARGER = [
    Case("arma(3,3)-garch(2,2)-t", "conditional"),
    Case("ma(1,in_mean=sd)-gjr(1,2,2)-normal", regressors=BOTH, hold_back=5),
    Case("ar(2,in_mean=variance)-tarch(2,1,1)-normal", "first", stationary=False),
    Case("arma(0,0,in_mean=log)-egarch(2,2,3,shared_asymmetry=true)-t", regressors=("x_variance",)),
    Case("aparch(2,1,2)-t", "backcast", ("x_variance",)),
    Case("charma(3,2)-normal"),
    Case("loggarch(2,1)-normal", 0.7),
    Case("componentgarch(asymmetric=true)-normal", "first", ("x_variance",)),
    Case("figarch(truncation=20)-normal", "zero", ("x_variance",)),
    Case("realizedgarch(2,2)-normal", "first", ("x_variance",)),
    Case("midas(gjr,lags=3,publication_lag=1)-t", 0.7, ("x_variance",)),
    Case("scoreegarch(components=2)-t"),
    Case("arma([1,33],[2,32])-gjr([1,31],[2],[1,34])-normal"),
    Case("har(1,4,35)-harch(1,4,35)-normal"),
    Case("arma(1,1)-gjr(2,1,1)-skewt", 0.7, missing="skip"),
    Case("aparch-normal", 0.7, missing="skip"),
    Case("egarch(2,1,1)-t", 0.7, missing="skip"),
]
STARTS = [
    Case("garch", "first"),
    Case("zero-garch", "conditional"),
    Case("garch", "backcast"),
    Case("garch", "unconditional"),
    Case("gjr-skewt", "unconditional"),
    Case("zero-garch-t", "zero", stationary=False),
    Case("garch", 0.25),
    Case("garch", hold_back=7),
    Case("zero-garch", "conditional", hold_back=4),
]
