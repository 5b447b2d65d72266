"""arch's maximum-likelihood forecasts on the same dates, from its own code."""

from typing import Any

import numpy as np
from arch import arch_model
from scipy.special import logsumexp

from benchmarks.forecasts import design

_PATHS = 10_000


def rows_of(series: str, block: range) -> list[dict[str, Any]]:
    y, rows = design.returns_of(series).to_numpy(), []
    for name, options in design.ARCH.items():
        for first in range(block.start, block.stop, design.ARCH_REFIT):
            origins = range(first, min(first + design.ARCH_REFIT, block.stop))
            start = max(first - design.LONGEST_WINDOW, 0)
            fit = arch_model(y[start:first], rescale=False, **options).fit(
                disp="off", show_warning=False
            )
            for origin, horizon, found in _forecasts(y, start, origins, options, fit.params):
                where = {"series": series, "model": name, "origin": origin, "horizon": horizon}
                rows.append(where | {"doubtful": bool(fit.convergence_flag)} | found)
    return rows


def _forecasts(
    y: np.ndarray, start: int, origins: range, options: dict[str, Any], params: Any
) -> Any:
    def fixed(end: int) -> Any:
        return arch_model(y[start:end], rescale=False, **options).fix(params)

    filtered, mu = fixed(origins[-1]), params["mu"]
    z = filtered.model.distribution
    shape = params.to_numpy()[-z.num_params :]
    variances = filtered.forecast(start=origins[0] - 1 - start).variance.to_numpy()[:, 0]
    outer, inner = z.ppf([design.VAR_LEVEL, design.ES_LEVEL], shape)
    tail = z.partial_moment(1, inner, shape) / design.ES_LEVEL
    for origin, h in zip(origins, variances, strict=True):
        density = z.loglikelihood(shape, np.array([y[origin] - mu]), np.array([h]))
        var, v, es = (-mu - h**0.5 * x for x in (outer, inner, tail))
        yield origin, 1, design.losses(y[origin], density, mu, h, var, (v, es))
        if design.LONG in design.horizons_at(origin, len(y)):
            outcome = y[origin : origin + design.LONG].sum()
            yield (
                origin,
                design.LONG,
                _of_sum(fixed(origin), shape, outcome, origin, options["vol"] == "EGARCH"),
            )


def _of_sum(
    fixed: Any, shape: np.ndarray, y: float, seed: int, is_exponential: bool
) -> dict[str, float]:
    """As ours, the density is that of the last step, averaged over the paths up to it."""
    z, mu = type(fixed.model.distribution)(seed=seed), fixed.params["mu"]
    paths = fixed.forecast(
        horizon=design.LONG, method="simulation", simulations=_PATHS, rng=z.simulate(shape)
    ).simulations
    returns, variances = paths.values[-1], paths.residual_variances[-1]
    last = y - mu - returns[:, :-1].sum(axis=1)
    densities = z.loglikelihood(shape, last, variances[:, -1], individual=True)
    sums = returns.sum(axis=1)
    var, inner = -np.nanquantile(sums, [design.VAR_LEVEL, design.ES_LEVEL])
    variance, es = variances.sum(axis=1).mean(), -sums[sums <= -inner].mean()
    if is_exponential:
        # Under t tails these are infinite, whatever the paths average to.
        variance = es = np.inf
    density = logsumexp(np.nan_to_num(densities, nan=-np.inf)) - np.log(_PATHS)
    return design.losses(y, density, design.LONG * mu, variance, var, (inner, es))
