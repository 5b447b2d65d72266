"""The compiled loops against the scan that defines a model, and against a loop written by hand."""

import numpy as np
import pytest
from scipy.special import expit

import bayesvol as bv
from bayesvol._components.evaluate import evaluate
from bayesvol._graph.coordinates import to_points
from tests.components import by_hand
from tests.components.catalogue import LARGER, PAIRS, PRODUCT, STARTS, Case, random_points, returns
from tests.scan_check import assert_matches_scan

EVERY = list(dict.fromkeys(PRODUCT + PAIRS + LARGER))


# PyTensor takes up to half a minute to differentiate the scan of a larger model.
@pytest.mark.parametrize(
    "case", [pytest.param(x, marks=[pytest.mark.slow] * (x in LARGER)) for x in EVERY], ids=str
)
def test_the_fast_path_has_the_value_and_gradient_of_the_named_model(case):
    y = case.y(45)
    assert_matches_scan(case.model(), y, random_points(case, y, 2)[1], **case.x(y))


def log_volume(density, point):
    """The log Jacobian from a point to the terms in which its priors are stated.

    For flat priors those are the parameters, and it is found by central differences. The few
    parameters that keep their default priors have them on their fractions.
    """
    steps, free = 1e-6 * np.eye(density.size), density.coordinates.free
    slopes = density.parameters(point + steps)[0] - density.parameters(point - steps)[0]
    flat = [k for k, x in enumerate(free) if x.choice == "flat"]
    columns = [density.engine.names.index(free[k].name) for k in flat]
    kept = point[[x.choice != "flat" and x.region == "interval" for x in free]]
    stretch = np.log(expit(kept) * expit(-kept)).sum()
    return np.linalg.slogdet(slopes[np.ix_(flat, columns)])[1] + stretch


def log_prior_of_the_point(engine, point):
    """The default priors as `map` uses them, turned into a density of the sampler's point."""
    coordinates = engine.coordinates("map")
    constants = coordinates.constants(engine.spec, engine.statistics)
    given = {coordinates.tape.constants[name]: value for name, value in constants.items()}
    stretch = 0.0
    for free, fraction, x in zip(coordinates.free, coordinates.point, point, strict=True):
        given[fraction] = {"real": x, "positive": np.exp(x), "interval": expit(x)}[free.region]
        # A positive fraction's prior is stated of its logarithm, where the sampler moves too.
        stretch += np.log(expit(x) * expit(-x)) if free.region == "interval" else 0.0
    return evaluate([coordinates.log_density], given, coordinates.definitions)[0] + stretch


@pytest.mark.parametrize("case", EVERY, ids=str)
def test_the_sampler_sees_likelihood_times_prior_times_the_jacobian(case):
    y, x = case.y(45), case.x(returns(45))
    density, points = random_points(case, y, 4, scale=1.0)
    engine, excess = density.engine, []
    for point, value in zip(points, density(points)[0], strict=True):
        (params,), _ = density.parameters(point[None])
        fit = case.model(scale=1.0).fix(y, dict(zip(engine.names, params, strict=True)), **x)
        excess.append(value - fit.loglik - log_prior_of_the_point(engine, point))
    assert len(excess) == 4
    assert np.ptp(excess) < 1e-5


@pytest.mark.parametrize("case", EVERY, ids=str)
def test_the_widths_are_the_jacobian_and_the_fractions_can_be_found_again(case):
    """Flat and users' priors rest on the first, and standard errors on the second."""
    y, x = case.y(45), case.x(returns(45))
    density, points = random_points(case, y, 4, scale=1.0, priors="flat")
    coordinates, excess = density.coordinates, []
    for point, value in zip(points, density(points)[0], strict=True):
        (params,), (kept_priors,) = density.parameters(point[None])
        values = dict(zip(density.engine.names, params, strict=True))
        fit = case.model(scale=1.0).fix(y, values, **x)
        fractions = coordinates.fractions(params, density.constants)
        np.testing.assert_allclose(to_points(coordinates.free, fractions[None])[0], point, 1e-6)
        excess.append(value - fit.loglik - kept_priors - log_volume(density, point))
    assert len(excess) == 4
    assert np.ptp(excess) < 1e-5


def test_an_unbounded_beta_is_flat_on_both_sides_of_one():
    y, case = returns(45), Case("garch", stationary=False)
    density, _ = random_points(case, y, 1, priors="flat")
    betas, excess = np.array([0.01, 0.5, 0.99, 0.9999, 1.0, 1.001, 1.2]), []
    assert density.coordinates.free[2].name == "beta[1]"
    fractions = np.column_stack(np.broadcast_arrays(0.1, 0.1, betas, 1.0))
    points = to_points(density.coordinates.free, fractions)
    for point, beta in zip(points, betas, strict=True):
        params = dict(zip(density.engine.names, density.parameters(point[None])[0][0], strict=True))
        assert params["beta[1]"] == pytest.approx(beta, rel=1e-9)
        loglik = case.model().fix(y, params).loglik
        excess.append(density(point[None])[0][0] - loglik - log_volume(density, point))
    assert np.ptp(excess) < 1e-5


@pytest.mark.parametrize("case", EVERY + STARTS, ids=str)
def test_the_likelihood_is_that_of_a_plain_loop(case):
    y, model = case.y(90), case.model()
    density, points = random_points(case, y, 1)
    params = dict(zip(density.engine.names, density.parameters(points)[0][0], strict=True))
    terms = by_hand.log_likelihood(model, y, params, **case.x(y))
    fit = model.fix(y, params, **case.x(y))
    assert fit.nobs == len(terms)
    assert fit.loglik == pytest.approx(terms.sum(), rel=1e-9)


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        *[(spec, {"start": "zero"}) for spec in ("egarch", "loggarch", "ewma")],
        *[(spec, {"start": "unconditional"}) for spec in ("igarch", "ewma", "figarch")],
        ("garch", {"start": "unconditional", "stationary": False}),
    ],
)
def test_a_start_without_meaning_is_refused(spec, options):
    with pytest.raises(bv.SpecError, match="Choose another start"):
        bv.Model.from_spec(spec, **options)
