"""A user's own variance class, with no change to the package."""

import signal
import threading
from dataclasses import dataclass

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

import bayesvol as bv
from bayesvol._kernel import fallback
from models.nagarch import NAGARCH
from tests.components.catalogue import returns


@dataclass(frozen=True)
class Roundabout(bv.GARCH):
    """GARCH, by way of a function that the generated loops do not have."""

    def step(self, par, now):
        return (
            pt.tan(pt.arctan(par.omega)) + now.lags(par.alpha, now.e**2) + now.lags(par.beta, now.h)
        )


@dataclass(frozen=True)
class Clairvoyant(bv.GARCH):
    def step(self, par, now):
        return par.omega + par.alpha[0] * now.e**2


def test_nagarch_samples_and_forecasts_on_the_fast_path():
    y = returns(1000)
    fit = bv.Model.from_spec("nagarch-t").sample(y, seed=1)
    assert fit.model.variance == NAGARCH()
    assert fit.converged
    assert fit._estimate.engine.compiled.kernel("likelihood").source is not None
    assert fit.draws["theta"].quantile(0.01) > 0

    mu, omega, alpha, theta, beta, _ = fit.draws.to_numpy().T
    s = fit.idata["posterior"]["volatility"][..., -1].to_numpy().ravel()
    tomorrow = omega + alpha * (y.iloc[-1] - mu - theta * s) ** 2 + beta * s**2
    later = omega + (alpha * (1 + theta**2) + beta) * tomorrow
    expected = [tomorrow.mean(), later.mean()]
    np.testing.assert_allclose(fit.forecast(2, seed=1).variance, expected, rtol=0.02)


@pytest.mark.usefixtures("ctrl_c")
def test_an_untranslatable_operation_falls_back_to_a_scan_that_ctrl_c_stops(monkeypatch):
    y, slow, fast = returns(150), bv.Model(Roundabout(), start=0.25), bv.Model(start=0.25)
    with pytest.warns(bv.PerformanceWarning, match="(?i)tan.*scan"):
        fit = slow.mle(y)
    np.testing.assert_allclose(fit.params, fast.mle(y).params, rtol=1e-5)
    with pytest.warns(bv.PerformanceWarning, match="(?i)tan.*scan"):
        path = slow.simulate(fit.params, 50, seed=1)
    np.testing.assert_allclose(path, fast.simulate(fit.params, 50, seed=1), rtol=1e-9)

    def interrupting(*arguments):
        if not pressed.is_set():
            pressed.set()
            signal.raise_signal(signal.SIGINT)
        return view(*arguments)

    pressed, view = threading.Event(), fallback._view
    monkeypatch.setattr(fallback, "_view", interrupting)
    for job in lambda: slow.simulate(fit.params, 50, seed=1), lambda: slow.mle(y):
        pressed.clear()
        with pytest.raises(KeyboardInterrupt):
            job()
    np.testing.assert_array_equal(slow.simulate(fit.params, 50, seed=1), path)

    # A graph of the user's own calls the scan from the main thread.
    monkeypatch.setattr(fallback, "_view", view)
    mu = pt.dscalar()
    total = slow.log_likelihood(y, fit.params.to_dict() | {"mu": mu})
    evaluate = pytensor.function([mu], total, mode="FAST_COMPILE")
    assert evaluate(fit.params["mu"]) == pytest.approx(fit.loglik)
    monkeypatch.setattr(fallback, "check_interrupt", lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        evaluate(0.0)
        for _ in range(3000):
            threading.Event().wait(0.01)


def test_todays_residual_cannot_be_used():
    with pytest.raises(bv.SpecError, match=r"Clairvoyant\.step.*now\.lag"):
        bv.Model(Clairvoyant())
