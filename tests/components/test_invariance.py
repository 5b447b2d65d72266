"""An answer does not depend on how the regressors or the returns are written."""

from functools import cache
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from scipy import optimize, signal, stats

import bayesvol as bv
from tests.components.catalogue import built_in, returns

SHORTER = {"figarch": "figarch(truncation=20)", "midas": "midas(lags=3)"}
SPECS = [SHORTER.get(name, name) for name in built_in(bv.Variance)]
# These have no intercept that can undo a constant added to the step.
WITHOUT_INTERCEPT = ("ewma", "componentgarch", "midas(lags=3)")


@cache
def data():
    """Returns whose mean and variance depend on a third of the days, and on a slow wave.

    They cluster strongly enough to keep APARCH's power above 1, where its optimum is unique.
    """
    rng, n = np.random.default_rng(0), 1200
    group, wave = rng.integers(3, size=n), np.sin(np.arange(n) / 9) + rng.normal(0, 0.3, n)
    x = pd.DataFrame({"a": group == 0, "b": group == 1, "wave": wave}, dtype=float)
    params = {"mu": 0.05, "omega": 0.4, "alpha[1]": 0.35, "beta[1]": 0.5}
    params |= {"x_mean[a]": 0.2, "x_mean[b]": -0.1, "x_mean[wave]": 0.1}
    params |= {"x_variance[a]": 0.3, "x_variance[b]": -0.1, "x_variance[wave]": 0.05}
    return bv.Model().simulate(params, n, x_mean=x, x_variance=x, seed=0)["returns"], x


def rewritten(x, rng, with_zero_point):
    """Other units and another order, and perhaps another zero point and left-out dummy."""
    if with_zero_point:
        x = x.assign(a=1 - x["a"] - x["b"], wave=x["wave"] + rng.uniform(20, 200))
    return (x * 10 ** rng.uniform(-4, 4, 3) * [1, 1, -1]).iloc[:, ::-1].set_axis(x.columns, axis=1)


def both_ways(spec, verb, **options):
    """Two fits, and the factor between their returns."""
    (y, x), rng = data(), np.random.default_rng(list(spec.encode()))
    factor, model = 10 ** rng.uniform(-3, 3), bv.Model.from_spec(spec)
    other = {
        "x_mean": rewritten(x, rng, True),
        "x_variance": rewritten(x, rng, spec not in WITHOUT_INTERCEPT),
    }
    fit, given = getattr(model, verb), {"x_mean": x, "x_variance": x}
    if spec == "realizedgarch":
        given["realized"] = (y**2 + 1) * rng.lognormal(0, 0.4, len(y))
        other["realized"] = given["realized"] * 10 ** rng.uniform(-4, 4)
    return fit(y, **given, **options), fit(factor * y, **other, **options), factor


@pytest.mark.parametrize("verb", ["mle", "map"])
@pytest.mark.parametrize("spec", SPECS)
def test_the_optimum(spec, verb):
    fit, other, factor = both_ways(spec, verb)
    assert other.loglik + fit.nobs * np.log(factor) == pytest.approx(fit.loglik, abs=1e-3)
    np.testing.assert_allclose(other.volatility() / factor, fit.volatility(), rtol=2e-3)
    np.testing.assert_allclose(other.path("mean") / factor, fit.path("mean"), atol=2e-3)


# Near a variance of zero a draw may diverge, which is beside the point here.
@pytest.mark.filterwarnings("ignore::bayesvol.ConvergenceWarning")
@pytest.mark.parametrize("spec", SPECS)
def test_the_posterior(spec):
    fit, other, factor = both_ways(spec, "sample", draws=500, chains=2, seed=1, retry=False)
    ess = min(np.nanmin(x.summary()["ess_bulk"]) for x in (fit, other))
    assert ess > 50
    for name in ("mean", "volatility"):
        ours, theirs = fit.path(name), other.path(name) / factor
        error = (ours["upper"] - ours["lower"]) / 3.29 * (2 / ess) ** 0.5
        assert (abs(theirs["mean"] - ours["mean"]) < 5 * error + 1e-9).all()


def test_the_order_of_the_columns_does_not_choose_among_several_optima():
    x = data()[1]
    params = {"mu": 0.05, "omega": 0.4, "alpha[1]": 0.2, "beta[1]": 0.55}
    params |= {"x_variance[a]": 0.3, "x_variance[b]": -0.1, "x_variance[wave]": 0.05}
    model = bv.Model(bv.ComponentGARCH())
    y = bv.Model().simulate(params, len(x), x_variance=x, seed=0)["returns"]
    fits = [model.mle(y, x_mean=x[[*o]], x_variance=x[[*o]]) for o in permutations(x)]
    assert np.ptp([fit.loglik for fit in fits]) < 1e-5


def test_a_power_below_one_is_said_to_have_many_optima():
    def notes(**options):
        fit = bv.Model(bv.APARCH(), fixed={"delta": 0.8}, **options).mle(returns(1000))
        return " ".join(fit.summary().notes)

    assert "one of many" in notes()
    assert "one of many" not in notes(mean=bv.Zero())
    with pytest.warns(bv.ConvergenceWarning, match="one of many"):
        bv.Model(bv.APARCH(), fixed={"delta": 0.2}).mle(returns(1000))


def test_the_prior_of_the_slopes_is_zellners():
    _, x = data()
    draws = bv.Model(scale=2.0).sample_prior(len(x), 4000, x_mean=x, seed=0)["params"]
    slopes = draws.sel(parameter=[f"x_mean[{name}]" for name in x]).to_numpy()
    whitened = slopes @ np.linalg.cholesky(x.cov(ddof=0)) / 2
    np.testing.assert_allclose(np.cov(whitened.T), np.eye(3), atol=5 * (2 / 4000) ** 0.5)


def test_the_variance_must_be_positive_and_not_omega():
    """The expected values are from a search by SciPy on the recursion written out."""
    y = returns(1000)
    volume = np.log(sp500.load()["Volume"]).reindex(y.index)
    fit, centred = bv.Model(start=0.5).mle(y, x_variance=volume), volume - volume.mean()

    def loss(p):
        e = y.to_numpy() - p[0]
        news = p[1] + p[2] * e[:-1] ** 2 + p[4] * centred.to_numpy()[1:]
        h = signal.lfilter([1], [1, -p[3]], np.r_[0.5, news])
        return -stats.norm.logpdf(e, scale=h**0.5).sum() if h.min() > 0 else np.inf

    best = optimize.minimize(loss, [0, 0.05, 0.15, 0.75, 0.05], method="Nelder-Mead", tol=1e-6)
    assert fit.params["omega"] < 0
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-3)
    assert fit.params.iloc[-1] == pytest.approx(best.x[4], abs=1e-3)
    assert fit.model.fix(y, fit.params, x_variance=volume).loglik == pytest.approx(fit.loglik)


@pytest.mark.parametrize(
    "model", [bv.Model(bv.EWMA()), bv.Model(bv.ComponentGARCH()), bv.Model(fixed={"omega": 0.4})]
)
@pytest.mark.filterwarnings("ignore::bayesvol.ConvergenceWarning")
def test_a_zero_point_that_nothing_absorbs_is_pointed_out(model):
    y, x = data()
    with pytest.warns(bv.DataWarning, match=r"x_variance\[wave\].*Subtract"):
        model.mle(y, x_mean=x, x_variance=x.assign(wave=x["wave"] + 20))
