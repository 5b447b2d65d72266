"""A user's own mean, and steps that read regressors and the score, against plain loops."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesvol as bv
from models.threshold_ar import ThresholdAR
from tests.components.catalogue import returns

GARCH = {"omega": 0.1, "alpha": 0.1, "beta": 0.8}
THRESHOLD = {"mu": 0.1, "ar_loss": -0.6, "ar_gain": 0.5}


def mean_of(equation, *names):
    """A mean whose step is ``equation(par, now)``."""

    def declare(self, space):
        return bv.Parameters(**{name: space.real(name) for name in names})

    methods = {"declare": declare, "step": lambda self, par, now: equation(par, now)}
    return type("Mine", (bv.Mean,), methods, listed=False)()


def test_a_threshold_mean_is_that_of_a_plain_loop():
    y = returns(90)
    x = pd.Series(np.sin(np.arange(90)), y.index, name="wave")
    fit = bv.Model(mean=ThresholdAR(), start=1.0).fix(
        y, GARCH | THRESHOLD | {"x_mean": 0.3}, x_mean=x
    )
    last = (y - 0.3 * x).shift(fill_value=0.0)
    mean = 0.3 * x + 0.1 + np.where(last < 0, -0.6, 0.5) * last
    h = [1.0]
    for e in (y - mean).iloc[:-1]:
        h.append(0.1 + 0.1 * e**2 + 0.8 * h[-1])
    np.testing.assert_allclose(fit.path("mean")["mean"], mean)
    assert fit.loglik == pytest.approx(stats.norm.logpdf(y, mean, np.sqrt(h)).sum())


def test_the_forecast_of_a_threshold_mean_is_not_the_path_without_shocks():
    fit = bv.Model(mean=ThresholdAR()).fix(returns(90), GARCH | THRESHOLD)
    forecast = fit.forecast(2, seed=1, paths=100_000)
    first = stats.norm(forecast.mean.iloc[0], forecast.variance.iloc[0] ** 0.5)
    mean, square = (
        first.expect(lambda y, k=k: (0.1 + (-0.6 if y < 0 else 0.5) * y) ** k) for k in (1, 2)
    )
    error = ((square - mean**2) / 100_000) ** 0.5
    assert forecast.mean.iloc[1] == pytest.approx(mean, abs=4 * error)
    total = forecast.uncertainty("returns")["total"].iloc[1]
    assert total == pytest.approx(forecast.variance.iloc[1] + square - mean**2, rel=0.01)


def test_a_step_that_restates_arma_with_a_premium_gives_its_numbers():
    def step(par, now):
        trend = par.mu + par.in_mean * now.h
        return trend + par.a * now.lag(now.y - trend, presample=0) + now.lags([par.m], now.e)

    values = GARCH | {"mu": 0.1, "in_mean": 0.2}
    own = bv.Model(mean=mean_of(step, "mu", "in_mean", "a", "m"), start=1.0)
    built_in = bv.Model(mean=bv.ARMA(1, 1, in_mean="variance"), start=1.0)
    ours = own.fix(returns(90), values | {"a": 0.4, "m": -0.2})
    theirs = built_in.fix(returns(90), values | {"ar": 0.4, "ma": -0.2})
    assert ours.loglik == pytest.approx(theirs.loglik)
    risks = [fit.forecast(3, seed=1).expected_shortfall() for fit in (ours, theirs)]
    np.testing.assert_allclose(*risks)
    with pytest.raises(bv.SpecError, match="in-mean"):
        bv.MarkovSwitching([own, own])


def test_a_premium_of_ones_own_is_infinite_where_the_built_in_one_is():
    mean = mean_of(lambda par, now: -par.price * now.s, "price")
    values = {"price": 0.1, "omega": 0, "alpha": 0.1, "gamma": 0, "beta": 0.9, "nu": 6}
    fit = bv.Model(bv.EGARCH(), bv.StudentT(), mean).fix(returns(90), values)
    with pytest.warns(bv.ForecastWarning, match="premium is infinite from step 2"):
        assert fit.forecast(2, seed=1).mean.iloc[1] == -np.inf


def test_a_subclass_inherits_no_claim_of_linearity():
    @dataclass(frozen=True)
    class Folded(bv.Constant, listed=False):
        def step(self, par, now):
            return par.mu + 0.5 * now.lag(abs(now.e))

    forecast = bv.Model(mean=Folded()).fix(returns(90), GARCH | {"mu": 0}).forecast(2, seed=1)
    expected = 0.5 * (2 / np.pi * forecast.variance.iloc[0]) ** 0.5
    assert forecast.mean.iloc[1] == pytest.approx(expected, rel=0.04)


def test_a_threshold_that_the_optimiser_cannot_move_is_reported():
    mean = mean_of(lambda par, now: par.jump * (now.lag(now.y) > par.level), "jump", "level")
    with pytest.warns(bv.ConvergenceWarning, match="no slope in level"):
        assert not bv.Model(mean=mean).mle(returns(200)).converged
    assert bv.Model(mean=mean, fixed={"level": 0.5}).mle(returns(200)).converged


@pytest.mark.parametrize(
    ("mean", "message"),
    [
        (mean_of(lambda par, now: now.y), r"Mine\.step uses today's"),
        (mean_of(lambda par, now: now.z), r"Mine\.step uses today's"),
        (mean_of(lambda par, now: None), "must return one number"),
        (mean_of(lambda par, now: par.omega, "omega"), "omega is declared twice"),
    ],
)
def test_mistakes_are_named(mean, message):
    with pytest.raises(bv.SpecError, match=message):
        bv.Model(mean=mean)


@dataclass(frozen=True)
class ScoreDriven(bv.Variance, listed=False):
    """ln h follows the score, and reacts more after a day of high volume."""

    def declare(self, space, law):
        return bv.Parameters(
            omega=space.real("omega"),
            kappa=space.above("kappa", width=0.1),
            busy=space.real("busy", width=0.1),
            beta=space.between("beta", 0, 1),
        )

    def power(self, par):
        return 0

    def step(self, par, now):
        news = (par.kappa + par.busy * now.x["volume"]) * now.score
        return par.omega + now.lag(news, presample=0) + par.beta * now.lag(now.level)


def regressors(y):
    days = np.arange(len(y))
    return pd.DataFrame({"monday": days % 5 == 0, "volume": 1 + np.cos(days)}, y.index, dtype=float)


def test_a_variance_reads_the_score_and_a_regressor_which_then_has_no_slope():
    y, x = returns(300), regressors(returns(300))
    fit = bv.Model(ScoreDriven(), bv.StudentT(), bv.Zero(), start=1.0).mle(y, x_variance=x)
    assert list(fit.params.index) == ["omega", "kappa", "busy", "beta", "x_variance[monday]", "nu"]
    assert fit._estimate.engine.compiled.kernel("likelihood").source is not None

    def log_likelihood(omega, kappa, busy, beta, monday, nu):
        level = [0.0]
        for e, volume, is_monday in zip(y, x["volume"], x["monday"].iloc[1:], strict=False):
            square = e**2 / np.exp(level[-1])
            score = (nu + 1) * square / (nu - 2 + square) - 1
            level.append(
                omega + (kappa + busy * volume) * score + beta * level[-1] + monday * is_monday
            )
        return stats.t.logpdf(y, nu, scale=np.sqrt(np.exp(level) * (nu - 2) / nu)).sum()

    assert fit.loglik == pytest.approx(log_likelihood(*fit.params))
    for step in 1e-3 * np.vstack([np.eye(6), -np.eye(6)]):
        assert log_likelihood(*fit.params + step) < fit.loglik
    assert np.isfinite(fit.forecast(2, seed=1, x_variance=x.to_numpy()[:2]).value_at_risk()).all()
    with pytest.raises(bv.DataError, match=r"reads the column 'volume' of x_variance.*monday"):
        fit.model.mle(y, x_variance=x["monday"])


def test_a_lagged_regressor_starts_at_its_average():
    y, x = returns(90), regressors(returns(90))[["volume"]]
    mean = mean_of(lambda par, now: par.b * pt.sqrt(now.lag(now.x["volume"])), "b")
    fit = bv.Model(mean=mean).fix(y, GARCH | {"b": 2}, x_mean=x)
    expected = 2 * x["volume"].shift(fill_value=x["volume"].mean()) ** 0.5
    np.testing.assert_allclose(fit.path("mean")["mean"], expected)
