"""Margins that keep their own distributions, joined by a copula."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesvol._api.correlated import _Correlated
from bayesvol._components.correlation import Correlation
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.innovations.student_t import StudentT
from bayesvol._components.innovations.symmetric import Elliptical
from bayesvol._components.priors import Prior
from bayesvol._errors import SpecError, unknown
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.linked.linked_engine import LinkedEngine

_COPULAS: dict[str, Elliptical] = {"normal": Normal(), "t": StudentT()}
_FEW_DRAWS = 20


class CopulaDCC(_Correlated, stored=True):
    """A normal or t copula with DCC's correlations, for a DataFrame of 2 to 50 assets.

    Each asset keeps the skew and the tails of its own model, and the copula says only how they move
    together. It is fitted in two stages, and a portfolio's risk is simulated. The parameters are
    named as in ``DCC``: ``nu`` is the copula's, and ``DAX.nu`` that of a margin.

    Parameters
    ----------
    margins
        The univariate model of every column, with any innovation, as a ``Model`` or a spec string,
        or a mapping from each column's name to its own.
    copula
        ``"t"``, under which extreme returns tend to come together, or ``"normal"``.
    dynamic, asymmetric
        Whether the copula's correlations move, and whether joint losses move them more than joint
        gains do.
    priors, fixed
        As for ``DCC``.

    Examples
    --------
    >>> bv.CopulaDCC("gjr-skewt", "t").name
    'copula-dcc[gjr(1,1,1)-skewt]-t'
    """

    def __init__(
        self,
        margins: Any = "gjr-skewt",
        copula: str = "t",
        *,
        dynamic: bool = True,
        asymmetric: bool = False,
        priors: Mapping[str, Prior] | str | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        if not isinstance(copula, str) or copula not in _COPULAS:
            raise unknown("copula", copula, _COPULAS)
        if asymmetric and not dynamic:
            raise SpecError("Constant correlations cannot be asymmetric. Leave dynamic=False out.")
        self._copula, equation = copula, Correlation(bool(dynamic), bool(asymmetric))
        self._read_margins(margins)
        self._specify(equation, _COPULAS[copula], priors, fixed, two_stage=True, is_copula=True)

    @property
    def copula(self) -> str:
        """``"normal"`` or ``"t"``."""
        return self._copula

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"copula": self.copula, **vars(self._spec.correlation)}

    def _typical_residuals(self, estimate: Estimate) -> np.ndarray:
        engine, params = estimate.engine, estimate.params[estimate.spread_rows(_FEW_DRAWS)]
        assert isinstance(engine, LinkedEngine)
        assert engine.copula
        scores = engine.standardised(params, estimate.sample.rows(0, estimate.fitted))
        return engine.copula.at_scores(params, scores).mean(axis=0)
