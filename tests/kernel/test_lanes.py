"""Kernels with lanes give what the plain ones give, for good parameters and for bad."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import bayesvol as bv
from bayesvol._components.tape import placeholder
from bayesvol._graph.program import Program
from bayesvol._kernel import kernel
from bayesvol._kernel.lanes import LaneKernel
from bayesvol._kernel.log_density import LogDensity
from models.normal_mixture import NormalMixture
from models.threshold_ar import ThresholdAR
from tests import composite_fits
from tests.components.catalogue import LARGER, PAIRS, random_points, returns
from tests.kernel.test_bad_values import GOOD, INADMISSIBLE

# Not a whole number of vectors.
RUNS = 37


def assert_same(engine, program, inputs, series, **options):
    plain = engine.compiled.kernel(program)
    options |= {"keep": range(plain.path_count)[::-1]}
    outputs, paths = engine.compiled.lanes(program, series.ndim == 3).run(inputs, series, **options)
    expected = plain.run(inputs, series, **options)
    np.testing.assert_allclose(outputs, expected[0][:, : outputs.shape[1]], rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(paths, expected[1], rtol=1e-9, atol=1e-12)
    return outputs


def likelihood_in_lanes(engine, params, sample):
    lanes = engine.compiled.lanes("likelihood_of_all")
    return lanes.run(engine.inputs(np.array(params)), engine.series(sample))[0][:, 0]


def assert_all_programs_agree(engine, sample, params):
    series, inputs = engine.series(sample), engine.inputs(params)
    assert np.isfinite(assert_same(engine, "likelihood", inputs, series)).all()
    first, last = np.hsplit(assert_same(engine, "end_states", inputs, series), 2)
    assert_same(engine, "filter", engine.inputs(params, first), series)

    rng, known = np.random.default_rng(1), list(engine.trace.tape.series)
    rows = rng.integers(len(params), size=50)
    given = series[[known.index(name) for name in engine.trace.exogenous], -5:]
    own = np.concatenate([np.tile(given, (50, 1, 1)), engine.draw_shocks(params, rows, 5, rng)], 1)
    assert_same(engine, "simulate", engine.inputs(params, last), own, rows=rows)


@pytest.mark.parametrize("case", PAIRS, ids=str)
def test_the_likelihood_of_every_component(case):
    density, points = random_points(case, returns(150), RUNS)
    engine, sample = case.model()._prepare(returns(150), case.x(returns(150)))
    params = density.parameters(points)[0]
    found = likelihood_in_lanes(engine, params, sample)
    np.testing.assert_allclose(found, engine.log_likelihood(params, sample)[0], rtol=1e-9)


@pytest.mark.parametrize("case", [LARGER[0], LARGER[8], LARGER[9]], ids=str)
def test_every_program_with_lags_unscored_dates_and_long_memory(case):
    y = returns(150)
    density, points = random_points(case, y, RUNS)
    assert_all_programs_agree(*case.model()._prepare(y, case.x(y)), density.parameters(points)[0])


@pytest.mark.parametrize("fit", [composite_fits.regimes, composite_fits.assets])
def test_every_program_of_regimes_and_portfolios(fit):
    estimate = fit()._estimate
    factors = np.random.default_rng(1).uniform(0.9, 1, (RUNS, len(estimate.engine.names)))
    # The chances of each regime's moves must still sum to 1.
    is_chance = [name.startswith("P[") for name in estimate.engine.names]
    params = estimate.params * np.where(is_chance, 1, factors)
    assert_all_programs_agree(estimate.engine, estimate.sample, params)


def test_the_posterior_of_a_users_own_components():
    model = bv.Model(bv.GARCH(), NormalMixture(), ThresholdAR())
    density = LogDensity(*model._prepare(returns(150)), "mcmc")
    assert density.engine.compiled.lanes("likelihood_of_all") is not None
    points = np.random.default_rng(1).normal(0, 0.5, (1000, density.size))
    points[0, 0] = np.nan
    found = density.without_gradient(points)
    np.testing.assert_allclose(found.values, density(points)[0], rtol=1e-9)
    for ours, plain in zip(found[1:], density.parameters(points), strict=True):
        np.testing.assert_allclose(ours, plain, rtol=1e-9)


def test_functions_that_go_lane_by_lane():
    x, values = placeholder(), np.linspace(0.1, 3, RUNS)[:, None]
    results = [f(x) for f in (pt.erf, pt.erfc, pt.expm1, pt.gammaln, pt.log1p, pt.sign)]
    found = LaneKernel(Program({}, [x], results), False).run(values)[0]
    functions = special.erf, special.erfc, np.expm1, special.gammaln, np.log1p, np.sign
    np.testing.assert_allclose(found, np.hstack([f(values) for f in functions]), rtol=1e-12)


@pytest.mark.parametrize("spec", GOOD)
def test_the_guards_hold_and_a_bad_lane_leaves_its_neighbours_alone(spec):
    rng = np.random.default_rng(1)
    changes = [{name: x} for name in GOOD[spec] for x in (np.nan, np.inf, -np.inf)]
    changes += [{name: x} for name, values in INADMISSIBLE[spec].items() for x in values]
    changes += [{name: 10 ** rng.uniform(-300, 300)} for name in ["omega", "nu"] * 50]
    engine, sample = bv.Model.from_spec(spec)._prepare(returns(200))
    rows = [[(GOOD[spec] | x)[name] for name in engine.names] for own in changes for x in (own, {})]
    found = likelihood_in_lanes(engine, rows, sample)
    np.testing.assert_allclose(found, engine.log_likelihood(np.array(rows), sample)[0], rtol=1e-9)
    assert np.isfinite(found[1::2]).all()
    assert (found < np.inf).all()


@pytest.mark.parametrize("omega", [1e-200, 1e-30, 1e-10, 1.0, 1e10, 1e300])
@pytest.mark.parametrize("nu", [2.001, 6, 1e15])
def test_products_neither_overflow_nor_lose_small_terms(omega, nu, sp500):
    engine, sample = bv.Model.from_spec("garch-t")._prepare(sp500)
    (found,) = likelihood_in_lanes(engine, [[0, omega, 0, 0, nu]], sample)
    expected = stats.t.logpdf(sp500, nu, scale=(omega * (1 - 2 / nu)) ** 0.5).sum()
    assert found == pytest.approx(expected, rel=1e-11)


def test_a_variance_that_is_negative_on_two_dates_does_not_cancel():
    x = np.zeros(100)
    x[[40, 42]] = 1
    engine, sample = bv.Model(bv.ARCH(0))._prepare(returns(100).to_numpy(), {"x_variance": x})
    slopes = [0.5, -2.0]
    rows = [[{"mu": 0, "omega": 1}.get(name, slope) for name in engine.names] for slope in slopes]
    found = likelihood_in_lanes(engine, rows, sample)
    np.testing.assert_allclose(found, engine.log_likelihood(np.array(rows), sample)[0], rtol=1e-9)
    assert np.isfinite(found).tolist() == [True, False]


def test_threads_and_pauses_change_nothing(posterior, monkeypatch):
    estimate = posterior._estimate
    engine, series = estimate.engine, estimate.engine.series(estimate.sample)
    lanes, inputs = engine.compiled.lanes("likelihood_of_all"), engine.inputs(estimate.params[:999])
    alone = lanes.run(inputs, series, cores=1)[0]
    monkeypatch.setattr(kernel, "_WORK_PER_CALL", 100_000)
    np.testing.assert_array_equal(lanes.run(inputs, series, cores=3)[0], alone)
