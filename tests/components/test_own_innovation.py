"""A user's own innovation, from its log-density alone, against SciPy and closed forms."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

import bayesvol as bv
from bayesvol._components.component import Component
from bayesvol._components.evaluate import evaluate
from bayesvol._components.tape import placeholder, tensor
from models.normal_mixture import NormalMixture
from tests.components.catalogue import returns

WIDTH = 3**0.5 / math.pi
LEVELS = np.array([1e-9, 1e-4, 0.01, 0.2, 0.5, 0.77, 0.999])


class Logistic(bv.Innovation, listed=False):
    def log_density(self, par, z):
        # As a textbook has it. It overflows far to the left.
        return -z / WIDTH - 2 * pt.log(1 + pt.exp(-z / WIDTH)) - math.log(WIDTH)


@dataclass(frozen=True)
class OwnT(bv.Innovation, listed=False):
    def declare(self, space):
        return bv.StudentT().declare(space)

    def log_density(self, par, z):
        return pm.logp(pm.StudentT.dist(nu=par.nu, sigma=pt.sqrt(1 - 2 / par.nu)), z)


class TwoPieceLaplace(bv.Innovation, listed=False):
    """Its corner moves with its parameter, and the class does not say where it is."""

    def declare(self, space):
        return bv.Parameters(kappa=space.above("kappa"))

    def log_density(self, par, z):
        k = par.kappa
        sd = pt.sqrt(k**2 + k**-2)
        x = 1 / k - k + sd * z
        return pt.log(sd / (k + 1 / k)) + pt.switch(x < 0, x / k, -x * k)


class Even(bv.Innovation, listed=False):
    def log_density(self, par, z):
        return pt.switch(abs(z) < 3**0.5, -0.5 * math.log(12), -np.inf)

    def edges(self, par):
        return tensor(-(3**0.5)), tensor(3**0.5)


def standardised(family, *shape):
    mean, sd = family.mean(*shape), family.std(*shape)
    return family(*shape, loc=-mean / sd, scale=1 / sd)


CASES = [
    (Logistic(), {}, standardised(stats.logistic)),
    (OwnT(), {"nu": 2.1}, standardised(stats.t, 2.1)),
    (OwnT(), {"nu": 30}, standardised(stats.t, 30)),
    (TwoPieceLaplace(), {"kappa": 1.7}, standardised(stats.laplace_asymmetric, 1.7)),
    (Even(), {}, standardised(stats.uniform)),
    (bv.StudentT(), {"nu": 5}, standardised(stats.t, 5)),
    (bv.GED(), {"nu": 1.3}, standardised(stats.gennorm, 1.3)),
]
each_case = pytest.mark.parametrize(
    ("innovation", "shape", "peer"), CASES, ids=[f"{x}{shape}" for x, shape, _ in CASES]
)


def value(innovation, shape, express):
    par = bv.Parameters(**{name: tensor(x) for name, x in shape.items()})
    return evaluate([express(bv.Law(innovation, par))], {})[0]


@each_case
def test_a_frozen_innovation_is_scipys(innovation, shape, peer):
    frozen, z = innovation.freeze(**shape), peer.ppf(LEVELS)
    np.testing.assert_allclose(frozen.ppf(LEVELS), z, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(frozen.cdf(z), LEVELS, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(frozen.pdf(z), peer.pdf(z), rtol=1e-9)
    np.testing.assert_allclose(frozen.logpdf(z), peer.logpdf(z), rtol=1e-9)
    assert stats.kstest(frozen.rvs(4000, seed=1), peer.cdf).pvalue > 1e-4


@each_case
def test_tail_means_and_moments(innovation, shape, peer):
    def below(z):
        # A power tail is exponential in u.
        corners = [x for x in np.arcsinh([-(3**0.5), 0]) if x < np.arcsinh(z)]
        return integrate.quad(
            lambda u: np.sinh(2 * u) / 2 * peer.pdf(np.sinh(u)), -60, np.arcsinh(z),
            points=[-10, *corners], epsabs=1e-9, limit=200,
        )[0]  # fmt: skip

    for z in (-1.6, 0.4):
        found = value(
            innovation, shape, lambda law, z=z: innovation.partial_mean(law.par, tensor(z))
        )
        assert found == pytest.approx(below(z), abs=1e-6)
    assert value(innovation, shape, lambda law: law.abs_mean) == pytest.approx(
        -2 * below(0), abs=1e-6
    )


def test_the_ends_and_what_lies_outside_them():
    for frozen in Logistic().freeze(), bv.SkewT().freeze(skew=0.8, nu=4):
        np.testing.assert_array_equal(
            frozen.ppf([0, 1, -1, 2, np.nan]), [-np.inf, np.inf, *[np.nan] * 3]
        )
        np.testing.assert_array_equal(frozen.cdf([-np.inf, np.inf, np.nan]), [0, 1, np.nan])
        np.testing.assert_array_equal(frozen.pdf([-np.inf, np.inf, np.nan]), [0, 0, np.nan])
        assert frozen.rvs((2, 3), 1).shape == (2, 3)
        assert isinstance(frozen.rvs(seed=1), float)
        assert frozen.rvs(random_state=1) == frozen.rvs(seed=1)


def test_every_draw_has_its_own_table():
    rng, kappa, x = np.random.default_rng(1), placeholder(), placeholder()
    kappas, levels = rng.lognormal(0, 0.7, 300), rng.random((4, 300))
    par, peer = bv.Parameters(kappa=kappa), standardised(stats.laplace_asymmetric, kappas)
    (z,) = evaluate([TwoPieceLaplace().quantile(par, x)], {kappa: kappas, x: levels})
    np.testing.assert_allclose(z, peer.ppf(levels), atol=1e-6)
    (cdf,) = evaluate([TwoPieceLaplace().cdf(par, x)], {kappa: kappas, x: z})
    np.testing.assert_allclose(cdf, levels, atol=1e-9)
    # The mean is 0, so the losses are half of E abs(z). So many draws are taken in blocks.
    terms = [TwoPieceLaplace().half_moments(par, 1.0)[0], TwoPieceLaplace().partial_mean(par, 0.0)]
    losses, below = evaluate(terms, {kappa: kappas.reshape(100, 3)})
    np.testing.assert_allclose(losses, -below, atol=1e-6)


def test_tails_are_read_off_the_density():
    assert value(OwnT(), {"nu": 3.5}, lambda law: law.tail_index) == pytest.approx(3.5, abs=1e-6)
    assert value(OwnT(), {"nu": 3.5}, lambda law: sum(law.half_moments(3.6))) == np.inf
    assert value(OwnT(), {"nu": 3.5}, lambda law: OwnT().has_heavy_tails(law.par))
    for light, shape in (Logistic(), {}), (NormalMixture(), {"weight": 0.1, "ratio": 3}):
        assert value(light, shape, lambda law: law.tail_index) == np.inf
        assert not value(light, shape, lambda law: law.innovation.has_heavy_tails(law.par))


def test_an_own_t_gives_what_the_built_in_one_does():
    y, fits = returns(400), []
    for innovation in OwnT(), bv.StudentT():
        fits.append(bv.Model(bv.EGARCH(), innovation).mle(y))
    own, built_in = fits
    np.testing.assert_allclose(own.params, built_in.params, rtol=1e-4)
    pd.testing.assert_frame_equal(own.implied(), built_in.implied(), rtol=1e-3)
    ours, theirs = (fit.forecast(2, seed=1) for fit in fits)
    assert ours.value_at_risk().iloc[0] == pytest.approx(theirs.value_at_risk().iloc[0], rel=1e-4)
    with pytest.warns(bv.ForecastWarning, match="infinite from step 2"):
        assert ours.variance.iloc[1] == np.inf


def test_a_formula_that_overflows_far_out_keeps_its_gradient():
    fit = bv.Model(bv.APARCH(), Logistic(), fixed={"gamma": 0.5}).map(returns(400))
    z = fit.residuals(standardized=True)
    terms = standardised(stats.logistic).logpdf(z) - np.log(fit.volatility()["mean"])
    assert fit.converged
    assert fit.loglik == pytest.approx(terms.sum())


@pytest.mark.parametrize("skew", [0.6, 1.4])
def test_any_symmetric_one_is_skewed_as_the_built_in_ones_are(skew):
    shape = {"skew": skew, "nu": 4.5}
    own, built_in = bv.Skewed(OwnT()), bv.SkewT()
    ours, theirs = own.freeze(**shape), built_in.freeze(**shape)
    z = theirs.ppf(LEVELS)
    np.testing.assert_allclose(ours.ppf(LEVELS), z, rtol=1e-6)
    np.testing.assert_allclose(ours.cdf(z), LEVELS, rtol=1e-6)
    np.testing.assert_allclose(ours.pdf(z), theirs.pdf(z), rtol=1e-6)
    assert stats.kstest(ours.rvs(4000, seed=1), theirs.cdf).pvalue > 1e-4
    for order in 1, 1.5, 2:
        found, expected = (
            value(x, shape, lambda law, k=order: law.half_moments(k)[0]) for x in (own, built_in)
        )
        assert found == pytest.approx(expected, abs=1e-6)


def test_a_skewed_one_has_a_spec_and_leaves_its_name_to_a_users_class(monkeypatch, tmp_path):
    monkeypatch.setattr(Component, "_known", Component._known.copy())
    model = bv.Model(bv.GARCH(), bv.Skewed(bv.StudentT()))
    assert model.name == "garch(1,1)-skewed(t)"
    assert bv.Model.from_spec(model.name) == model
    values = {"mu": 0, "omega": 0.1, "alpha": 0.1, "beta": 0.8, "skew": 0.9, "nu": 5}
    model.fix(returns(90), values).save(tmp_path / "fit.nc")

    class Skewed(Logistic): ...

    assert bv.Model.from_spec("garch-skewed").innovation == Skewed()
    assert bv.load(tmp_path / "fit.nc").model == model


def shaped(formula, parent=bv.Innovation, **methods):
    return type(
        "Mine",
        (parent,),
        {"log_density": lambda _, par, z: formula(par, z), **methods},
        listed=False,
    )()


def normal(z):
    return -0.5 * (z**2 + math.log(2 * math.pi))


@pytest.mark.parametrize(
    ("innovation", "message"),
    [
        (shaped(lambda par, z: -0.5 * z**2), "mass 2.506628, mean 0 and variance 1[.]"),
        (shaped(lambda par, z: normal(z - 0.2)), "mass 1, mean 0.2 and variance 1[.]"),
        (shaped(lambda par, z: -abs(z) - math.log(2)), "mass 1, mean 0 and variance 2[.]"),
        (shaped(lambda par, z: -pt.log(math.pi * (1 + z**2))), "mass 1, .*variance (inf|nan)"),
        (shaped(lambda par, z: pt.log(z - z)), "mass 0"),
        (
            shaped(lambda par, z: pm.logp(pm.StudentT.dist(nu=par.nu), z), OwnT),
            "variance 1.4 at nu = 7",
        ),
        (shaped(Logistic().log_density, bv.Normal), r"cdf\(.*but its log_density gives"),
        (
            shaped(lambda par, z: normal(z), quantile=lambda _, par, p: p),
            r"quantile\(0.001\) is 0.001",
        ),
    ],
)
def test_a_density_that_is_not_standardised_is_refused_with_the_figures(innovation, message):
    with pytest.raises(bv.SpecError, match=message):
        bv.Model(bv.GARCH(), innovation)
    with pytest.raises(bv.SpecError, match=message):
        innovation.freeze()


def test_a_jump_that_the_moments_miss_is_reported():
    with pytest.warns(bv.ConvergenceWarning, match="off by .* kink or edges"):
        bv.Model(bv.GARCH(), shaped(Even().log_density))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: bv.Skewed(TwoPieceLaplace()), "Only a symmetric innovation"),
        (lambda: bv.Skewed(bv.StudentT), "takes an innovation"),
        (lambda: bv.Skewed("studnet"), "Unknown innovation"),
        (lambda: bv.StudentT().freeze(), "needs nu"),
        (lambda: bv.StudentT().freeze(nu=2), "nu must be above 2"),
        (lambda: bv.StudentT().freeze(df=5), "Unknown parameter 'df'"),
        (lambda: bv.StudentT().freeze(nu="5"), "finite number"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(bv.SpecError, match=message):
        mistake()
