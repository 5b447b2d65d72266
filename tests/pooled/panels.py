"""Panels of GARCH-t returns from a known population, simulated without the package."""

import numpy as np
import pandas as pd
from scipy.special import expit

# Of mu over the standard deviation, the logit of alpha, the logit of beta's share of what alpha
# leaves, and the logarithm of nu - 2.
CENTRE, SPREAD = np.array([0.03, -2.3, 2.8, 1.6]), np.array([0.02, 0.4, 0.5, 0.4])


def simulated_panel(lengths, seed):
    """The series by name, on scales far apart, and their true parameters."""
    rng, series, truth = np.random.default_rng(seed), {}, {}
    for k, length in enumerate(lengths):
        x, scale = CENTRE + SPREAD * rng.standard_normal(4), 10 ** rng.uniform(-2, 0.5)
        alpha, nu = expit(x[1]), 2 + np.exp(x[3])
        mu, beta = x[0] * scale, (1 - alpha) * expit(x[2])
        omega, h, y = scale**2 * (1 - alpha - beta), scale**2, []
        for z in rng.standard_t(nu, length) * np.sqrt(1 - 2 / nu):
            y.append(mu + np.sqrt(h) * z)
            h = omega + (alpha * z**2 + beta) * h
        dates = pd.bdate_range(end=pd.Timestamp("2020-12-31") - pd.offsets.BDay(k), periods=length)
        series[f"S{k}"] = pd.Series(y, dates)
        truth[f"S{k}"] = {"mu": mu, "omega": omega, "alpha[1]": alpha, "beta[1]": beta, "nu": nu}
    return series, pd.DataFrame(truth).T
