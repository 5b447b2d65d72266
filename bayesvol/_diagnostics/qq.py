"""The points and the envelope of a QQ plot, and the distributions that plots compare with."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv
from scipy.stats import norm

from bayesvol._components.component import check_numbers, spec_name
from bayesvol._components.innovations.base import Innovation
from bayesvol._data.limits import check_probability
from bayesvol._errors import SpecError
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.law_functions import LawFunctions
from bayesvol._predictive.marginal import Marginal

Quantile = Callable[[np.ndarray], np.ndarray]
_MOST_POINTS = 3000


def qq_table(z: np.ndarray, quantile: Quantile, prob: float) -> pd.DataFrame:
    """Each ordered value, with the median and the interval of that order statistic."""
    n, tail = len(z), (1 - check_probability("prob", prob)) / 2
    # Points in the middle hide one another, so a long sample keeps mostly its tails.
    depths = np.geomspace(1, (n + 1) // 2, _MOST_POINTS // 2).round()
    ranks = np.arange(1, n + 1) if n <= _MOST_POINTS else np.union1d(depths, n + 1 - depths)
    levels = {"expected": 0.5, "lower": tail, "upper": 1 - tail}
    columns = {k: quantile(betaincinv(ranks, n + 1 - ranks, p)) for k, p in levels.items()}
    return pd.DataFrame({"observed": np.sort(z)[ranks.astype(int) - 1], **columns})


def reference_distribution(estimate: Estimate, law: Any, params: Any) -> tuple[str, Any]:
    """The name of ``law`` or else of the fitted distribution, and that with ``ppf`` and ``pdf``."""
    chosen = chosen_distribution(law, params)
    if Marginal(estimate.engine).is_mixed:
        if chosen:
            raise SpecError(
                "Under several regimes, or stochastic volatility, the residuals have no single "
                "distribution to compare with another. Leave law out, to see their normal scores."
            )
        return "normal", norm
    return chosen or fitted_distribution(estimate)


def fitted_distribution(estimate: Estimate) -> tuple[str, Any]:
    """The same for the innovation, at the posterior median."""
    law = estimate.engine.trace.step.branches[0].law
    fitted = LawFunctions(estimate.engine, law, np.median(estimate.params, axis=0))
    return f"fitted {spec_name(law.innovation)}", SimpleNamespace(
        ppf=partial(fitted, "quantile"), pdf=lambda z: np.exp(fitted("log_density", z))
    )


def chosen_distribution(law: Any, params: Any) -> tuple[str, Any] | None:
    """The name of the user's distribution, and that in SciPy's frozen form."""
    if params is not None and not isinstance(law, Innovation):
        raise SpecError(
            "params are those of an innovation such as law=bayesvol.StudentT(). Give both."
        )
    if hasattr(law, "ppf"):
        return "reference", law
    if isinstance(law, Innovation):
        values = check_numbers({} if params is None else params, "params")
        return spec_name(law), law.freeze(**values)
    if law is not None:
        raise SpecError(
            f"law must be like bayesvol.StudentT() or scipy.stats.laplace(), not {law!r}."
        )
    return None
