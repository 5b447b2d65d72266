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
    >>> bv.Model(bv.ConstantVariance(), mean=bv.ARMA(ar=1)).name
    'arma(1,0)-constantvariance-normal'
    """

    p = q = 0
    _gives_way = True
