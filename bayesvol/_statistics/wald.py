"""Tests and intervals from estimates and their standard errors."""

import numpy as np
from scipy.special import ndtr, ndtri

from bayesvol._data.limits import check_probability


def z_tests(estimates: np.ndarray, errors: np.ndarray) -> dict[str, np.ndarray]:
    z = estimates / errors
    return {"std_error": errors, "z": z, "p_value": 2 * ndtr(-abs(z))}


def wald_intervals(estimates: np.ndarray, errors: np.ndarray, prob: float) -> dict[str, np.ndarray]:
    half = ndtri((1 + check_probability("prob", prob)) / 2) * errors
    return {"lower": estimates - half, "upper": estimates + half}
