"""GARCH(1,1) margins and DCC's recursion, straight from their definitions."""

import numpy as np

MARGIN = {"mu": 0.05, "omega": 0.05, "alpha[1]": 0.08, "beta[1]": 0.87}


def of_margins(assets):
    return {f"{asset}.{name}": value for asset in assets for name, value in MARGIN.items()}


def standardised(y):
    """The standardised residuals under ``MARGIN``, and the volatilities up to the next date."""
    e = y.to_numpy() - MARGIN["mu"]
    h = [MARGIN["omega"] + 0.95 * (e**2).mean(axis=0)]
    for today in e:
        h.append(MARGIN["omega"] + 0.08 * today**2 + 0.87 * h[-1])
    return e / np.sqrt(h[:-1]), np.sqrt(h)


def correlations(z, a, b, g=0.0, targets=None):
    """On every date, and on the next."""
    n = np.minimum(z, 0)
    q_bar, n_bar = targets or (np.cov(z.T), np.cov(n.T))
    q = [q_bar]
    for x, loss in zip(z, n, strict=True):
        news = a * np.outer(x, x) + g * np.outer(loss, loss)
        q.append((1 - a - b) * q_bar - g * n_bar + news + b * q[-1])
    root = np.sqrt(np.diagonal(q, axis1=1, axis2=2))
    return q / root[:, :, None] / root[:, None, :]
