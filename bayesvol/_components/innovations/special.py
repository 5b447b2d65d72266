"""Special functions, in forms that keep their digits at extreme arguments."""

import pytensor.tensor as pt

from bayesvol._components.component import Expr

TINY = 1e-300
# From here on, four terms of Stirling's series are exact to rounding.
_STIRLING = 30.0


def power(base: Expr, exponent: Expr) -> Expr:
    """``base ** exponent`` for a base of 0 or more, with a finite gradient at 0."""
    return (base > 0) * (base + TINY) ** exponent


def normal_cdf(x: Expr) -> Expr:
    return 0.5 * pt.erfc(-x * 0.5**0.5)


def log_gamma_ratio(a: Expr, step: Expr) -> Expr:
    """``ln(Gamma(a + step) / (Gamma(a) a^step))``, which tends to 0 as ``a`` grows.

    The difference of two log-gammas would lose every digit by ``a = 1e15``.
    """
    is_large = a > _STIRLING
    # Each form gets an argument at which it is finite, as both are differentiated.
    small, large = pt.switch(is_large, _STIRLING, a), pt.switch(is_large, a, _STIRLING)
    direct = pt.gammaln(small + step) - pt.gammaln(small) - step * pt.log(small)
    leading = (large + step - 0.5) * pt.log1p(step / large) - step
    return pt.switch(is_large, leading + _stirling(large + step) - _stirling(large), direct)


def _stirling(x: Expr) -> Expr:
    """What ``ln Gamma(x)`` has beyond Stirling's formula."""
    q = (1 / x) ** 2
    return (1 / 12 - q * (1 / 360 - q * (1 / 1260 - q / 1680))) / x
