"""Whatever goes into a kernel, a finite number or minus infinity comes out."""

import numpy as np
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol._kernel.log_density import LogDensity

GARCH = {"mu": 0.05, "omega": 0.03, "alpha[1]": 0.1, "beta[1]": 0.85, "nu": 6.0}
GOOD = {
    "garch-t": GARCH,
    "gjr-skewt": GARCH | {"alpha[1]": 0.02, "gamma[1]": 0.15, "skew": 0.9},
    "egarch-t": GARCH | {"gamma[1]": -0.1},
}
INADMISSIBLE = {
    "garch-t": {"omega": [0, -1e-9], "alpha[1]": [-1e-9, 0.1501], "beta[1]": [-1e-9], "nu": [2, 1]},
    "gjr-skewt": {"gamma[1]": [-0.0201, 0.3], "skew": [0, -0.9], "nu": [2, -6]},
    "egarch-t": {"beta[1]": [1, -1, 1.001], "nu": [2]},
}


def likelihood_with(spec, y, changes):
    engine, sample = bv.Model.from_spec(spec)._prepare(y)
    rows = [[(GOOD[spec] | change)[name] for name in engine.names] for change in changes]
    return engine.log_likelihood(np.array(rows, dtype=float), sample)[0]


@pytest.mark.parametrize("spec", GOOD)
def test_nan_infinite_and_inadmissible_parameters(spec, sp500):
    changes = [{name: x} for name in GOOD[spec] for x in (np.nan, np.inf, -np.inf)]
    changes += [{name: x} for name, values in INADMISSIBLE[spec].items() for x in values]
    first, *bad, last = likelihood_with(spec, sp500, [{}, *changes, {}])
    assert [change for change, x in zip(changes, bad, strict=True) if x != -np.inf] == []
    # They leave nothing behind in the work area.
    assert np.isfinite(first)
    assert last == first


@pytest.mark.parametrize("spec", GOOD)
def test_extreme_parameters_never_give_nan_or_plus_infinity(spec, sp500):
    rng = np.random.default_rng(1)
    changes = [
        {name: rng.choice([-1, 1]) * 10 ** rng.uniform(-323, 308) for name in names}
        for names in rng.choice(list(GOOD[spec]), (2000, 2))
    ]
    assert (likelihood_with(spec, sp500.iloc[:200], changes) < np.inf).all()


@pytest.mark.parametrize("spec", GOOD)
@pytest.mark.parametrize("date", [0, 1000, -1])
def test_a_return_that_is_not_finite(spec, date, sp500):
    engine, sample = bv.Model.from_spec(spec)._prepare(sp500)
    inputs = np.array([[*(GOOD[spec][name] for name in engine.names), *engine.constants]])
    for value in (np.nan, np.inf, -np.inf):
        series = engine.series(sample)
        series[list(engine.trace.tape.series).index("y"), date] = value
        assert engine.compiled.kernel("likelihood").run(inputs, series)[0][0, 0] == -np.inf


@pytest.mark.parametrize("omega", [1e-200, 1e-30, 1.0, 2.0, 1e30, 1e300])
def test_a_sum_of_logarithms_neither_overflows_nor_underflows(omega, sp500):
    y = np.tile(sp500, 4)
    constant_variance = {"mu": 0, "omega": omega, "alpha[1]": 0, "beta[1]": 0}
    expected = stats.t.logpdf(y, 6, scale=(omega * 4 / 6) ** 0.5).sum()
    assert likelihood_with("garch-t", y, [constant_variance])[0] == pytest.approx(expected, 1e-12)


@pytest.mark.parametrize("spec", GOOD)
def test_the_sampler_gets_a_finite_gradient_or_minus_infinity(spec, sp500):
    density = LogDensity(*bv.Model.from_spec(spec)._prepare(sp500.iloc[:200]), "mcmc")
    rng = np.random.default_rng(2)
    points = rng.normal(size=(3000, density.size)) * 10 ** rng.uniform(-1, 3, (3000, 1))
    points[:300, 0], points[300:600, -1], points[600:900, 1] = np.nan, np.inf, -np.inf
    values, gradients = density(points)
    usable = np.isfinite(values)
    assert not usable[:900].any()
    assert usable.sum() > 300
    assert (values[~usable] == -np.inf).all()
    assert np.isfinite(gradients[usable]).all()
