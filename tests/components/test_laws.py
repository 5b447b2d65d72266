"""Each law of z against quadrature of its own density, and that density against SciPy's."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayesvol as bv
from bayesvol._components.evaluate import evaluate
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.tape import placeholder, tensor
from tests.components import by_hand
from tests.components.catalogue import built_in

SHAPES = {
    "normal": [{}],
    "t": [{"nu": 3.1}, {"nu": 8}, {"nu": 300}],
    "ged": [{"nu": 0.6}, {"nu": 1.4}, {"nu": 6}],
    "skewnormal": [{"skew": 0.4}, {"skew": 1.1}],
    "skewt": [{"skew": 0.6, "nu": 3.1}, {"skew": 1.0, "nu": 5}, {"skew": 2.5, "nu": 12}],
    "skewged": [{"skew": 0.7, "nu": 0.7}, {"skew": 1.8, "nu": 3}],
    "johnsonsu": [{"skew": -0.6, "nu": 1.0}, {"skew": 0, "nu": 2}, {"skew": 1.5, "nu": 8}],
}


class Numeric:
    """A law's expressions as functions of arrays."""

    def __init__(self, name, shape):
        self.innovation, self.shape = built_in(Innovation)[name](), shape
        self.law = bv.Law(
            self.innovation, bv.Parameters(**{k: tensor(x) for k, x in shape.items()})
        )
        self.kink = float(evaluate([self.innovation.kink(self.law.par)], {})[0])
        self._log_density = self.function("log_density")

    def function(self, method):
        x = placeholder()
        expression = getattr(self.innovation, method)(self.law.par, x)
        return lambda values: evaluate([expression], {x: np.asarray(values, float)})[0]

    def integral(self, weight, low=-np.inf, high=np.inf):
        def integrand(z):
            return weight(z) * np.exp(self._log_density(z))

        cuts = np.unique(np.clip([low, 0, self.kink, high], low, high))
        # From few nodes, the rule's estimate of its own error is too hopeful.
        return integrate.tanhsinh(integrand, cuts[:-1], cuts[1:], minlevel=6).integral.sum()


@pytest.fixture(
    params=[(k, x) for k, shapes in SHAPES.items() for x in shapes], ids=str, scope="module"
)
def law(request):
    return Numeric(*request.param)


def test_every_law_has_shapes_to_be_checked_at():
    assert set(SHAPES) == set(built_in(Innovation))


def test_the_density_is_scipys(law):
    z = np.linspace(-2, 2, 41)
    expected = by_hand.density(law.innovation, law.shape)(z)
    np.testing.assert_allclose(np.exp(law.function("log_density")(z)), expected, rtol=1e-8)


def test_mass_mean_and_variance(law):
    moments = [law.integral(lambda z, k=k: z**k) for k in range(3)]
    np.testing.assert_allclose(moments, [1, 0, 1], atol=1e-9)


@pytest.mark.parametrize("order", [0.5, 1, 1.4, 2])
def test_half_moments(law, order):
    sides = [law.integral(lambda z: abs(z) ** order, **{end: 0}) for end in ("high", "low")]
    np.testing.assert_allclose(evaluate(law.law.half_moments(order), {}), sides, rtol=1e-7)


def test_cdf_and_partial_mean(law):
    points = [-6, -2.3, -0.4, 0, law.kink, 0.1, 1.7, 5]
    for method, weight in [("cdf", np.ones_like), ("partial_mean", lambda z: z)]:
        expected = [law.integral(weight, high=z) for z in points]
        np.testing.assert_allclose(law.function(method)(points), expected, rtol=1e-8, atol=1e-11)


def test_the_quantile_inverts_the_cdf(law):
    levels = [1e-9, 1e-4, 0.01, 0.3, 0.5, 0.62, 0.975, 1 - 1e-6]
    reached = law.function("cdf")(law.function("quantile")(levels))
    np.testing.assert_allclose(reached, levels, rtol=1e-8)


def test_draws_follow_the_cdf(law):
    draw, rng = law.innovation.draw(law.law.par), np.random.default_rng(3)
    (z,) = evaluate([draw], {}, rng=rng, size=(20_000,))
    assert stats.kstest(z, law.function("cdf")).pvalue > 1e-3
