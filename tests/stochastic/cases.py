"""Few models, since each is compiled for every size of grid that it meets."""

from functools import cache

import bayesvol as bv

PLAIN = bv.StochasticVolatility(mean=bv.Zero())
LEVERAGE = bv.StochasticVolatility(mean=bv.Zero(), leverage=True)
RICH = bv.StochasticVolatility(bv.StudentT(), bv.ARMA(ar=1), leverage=True)
OF_PLAIN = {"level": -0.4, "phi": 0.95, "sigma": 0.3}
OF_RICH = {
    "mu": 0.05, "ar[1]": -0.1, "level": -0.4, "phi": 0.93, "sigma": 0.35, "rho": -0.6, "nu": 9.0,
}  # fmt: skip


@cache
def returns():
    return bv.load_example("sp500").iloc[-300:]


@cache
def fixed(name):
    model, params = {"plain": (PLAIN, OF_PLAIN), "rich": (RICH, OF_RICH)}[name]
    return model.fix(returns(), params)


@cache
def posterior():
    return PLAIN.sample(returns(), seed=1)
