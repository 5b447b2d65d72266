"""No volatility model at all."""

from dataclasses import dataclass

from bayesvol._components.variance.garch import _Garch


@dataclass(frozen=True)
class ConstantVariance(_Garch):
    """The same variance on every date, for fitting a mean alone or as a baseline.

    ::

        h[t] = omega

    Examples
    --------
    >>> fit = bv.Model(bv.ConstantVariance(), mean=bv.ARMA(ar=1)).mle(bv.load_example("sp500"))
    >>> list(fit.params.index)
    ['mu', 'ar[1]', 'omega']
    """

    p = q = 0
    _gives_way = True
