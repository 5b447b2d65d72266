"""A whole GJR-t in plain PyMC, with its own scan and nothing from bayesvol.

It has the likelihood and the default priors of ``bv.Model(bv.GJR(), bv.StudentT())``, and so the
same posterior. Change what you like. While the likelihood stays that of a model of bayesvol's,
``model.from_draws(y, idata)`` turns the draws into a fit.
"""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike


def gjr_t(returns: ArrayLike) -> pm.Model:
    """h[t] = omega + (alpha + gamma [e[t-1] < 0]) e[t-1]^2 + beta h[t-1]"""
    y = np.asarray(returns, dtype=float)
    with pm.Model() as model:
        mu = pm.Normal("mu", y.mean(), y.std() / 2)
        nu = pm.Deterministic("nu", 2 + pm.LogNormal("nu_above_2", np.log(6), 1))

        # Gains, losses and memory each take a share of the persistence that is left below 1.
        gains = pm.Beta("gains", 1, 6)
        losses = (1 - gains) * pm.Beta("losses", 1, 6)
        alpha = pm.Deterministic("alpha", 2 * gains)
        gamma = pm.Deterministic("gamma", 2 * (losses - gains))
        beta = pm.Deterministic("beta", (1 - gains - losses) * pm.Beta("memory", 4, 1))

        # Away from a unit root, a level of 1 gives the data's own variance in the long run.
        left = pt.sqrt((1 - gains - losses - beta) ** 2 + (0.15 * (gains + losses)) ** 2 + 1e-6)
        omega = pm.Deterministic("omega", y.var() * left * pm.LogNormal("level", np.log(0.4), 1.5))

        e = y - mu
        news = (alpha + gamma * (e < 0)) * e**2
        # Before the sample, the news and the variance have their averages over it.
        h = pytensor.scan(
            lambda arrived, last, beta: arrived + beta * last,
            sequences=[omega + pt.concatenate([[news.mean()], news[:-1]])],
            outputs_info=[(e**2).mean()],
            non_sequences=[beta],
            return_updates=False,
        )
        pm.StudentT("y", nu=nu, mu=mu, sigma=pt.sqrt(h * (nu - 2) / nu), observed=y)
    return model
