"""Each law against mpmath, as far out as a sampler or an optimiser can go."""

import mpmath as mp
import numpy as np
import pytest

import bayesvol as bv
from bayesvol._components.evaluate import evaluate
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.tape import placeholder, tensor
from tests.components.catalogue import built_in

SHAPES = {
    "normal": [{}],
    "t": [{"nu": nu} for nu in (2.001, 59.9, 60.1, 1e4, 1e9, 1e15, 1e40)],
    "ged": [{"nu": nu} for nu in (0.1, 0.3, 40, 1000)],
    "skewnormal": [{"skew": 0.01}, {"skew": 100}],
    "skewt": [
        {"skew": 0.01, "nu": 2.05},
        {"skew": 0.8, "nu": 2.001},
        {"skew": 1.2, "nu": 1e15},
        {"skew": 100, "nu": 1e9},
    ],
    "skewged": [{"skew": 0.02, "nu": 0.2}, {"skew": 0.9, "nu": 200}, {"skew": 50, "nu": 30}],
    "johnsonsu": [
        {"skew": -1, "nu": 0.3},
        {"skew": 3, "nu": 0.6},
        {"skew": 0.5, "nu": 9e3},
        {"skew": -2, "nu": 1e8},
        {"skew": 1, "nu": 1e15},
    ],
}
# Differences of log-gammas at 1e40 cancel this many digits, and more.
DIGITS = 70


def symmetric(name, nu):
    """The log-density, the points around which it falls, and ``E abs(z)``."""
    if name == "normal":
        constant = -mp.log(2 * mp.pi) / 2
        return lambda z: constant - z**2 / 2, [1, 4], mp.sqrt(2 / mp.pi)
    if name == "t":
        ratio = mp.loggamma((nu + 1) / 2) - mp.loggamma(nu / 2)
        constant = ratio - mp.log(mp.pi * (nu - 2)) / 2
        return (
            lambda z: constant - (nu + 1) / 2 * mp.log1p(z**2 / (nu - 2)),
            [0.1, 1, 4],
            2 * mp.exp(constant) * (nu - 2) / (nu - 1),
        )
    width = mp.sqrt(mp.gamma(1 / nu) / mp.gamma(3 / nu))
    constant = mp.log(nu / (2 * width * mp.gamma(1 / nu)))
    return (
        lambda z: constant - abs(z / width) ** nu,
        [width * x ** (1 / nu) for x in (1e-6, 1, 10, 40)],
        width * mp.gamma(2 / nu) / mp.gamma(1 / nu),
    )


def exact(name, skew=1, nu=0):
    """The log-density from its definition, and points that split it into smooth pieces."""
    skew, nu = mp.mpf(skew), mp.mpf(nu)
    if name == "johnsonsu":
        w, shift = mp.exp(nu**-2), skew / nu
        mean = mp.sqrt(w) * mp.sinh(shift)
        sd = mp.sqrt((w - 1) * (w * mp.cosh(2 * shift) + 1) / 2)

        def log_density(z):
            x = sd * z + mean
            return mp.log(sd * nu * mp.npdf(nu * mp.asinh(x) - skew) / mp.sqrt(1 + x**2))

        return log_density, [(mp.sinh((r + skew) / nu) - mean) / sd for r in range(-12, 13)]
    base, points, size = symmetric(name.removeprefix("skew"), nu)
    mean = size * (skew - 1 / skew)
    sd = mp.sqrt((1 - size**2) * (skew**2 + skew**-2) + 2 * size**2 - 1)
    constant = mp.log(2 * sd / (skew + 1 / skew))

    def log_density(z):
        w = sd * z + mean
        return constant + base(w * skew if w < 0 else w / skew)

    knots = [0, *(x * skew for x in points), *(-x / skew for x in points)]
    return log_density, [(x - mean) / sd for x in knots]


class Case:
    def __init__(self, name, shape):
        self.name, self.shape, self.innovation = name, shape, built_in(Innovation)[name]()
        self.par = bv.Parameters(**{k: tensor(x) for k, x in shape.items()})
        with mp.workdps(DIGITS):
            self.log_density, self.knots = exact(name, **shape)

    def ours(self, method, values):
        x = placeholder()
        return evaluate([getattr(self.innovation, method)(self.par, x)], {x: np.array(values)})[0]

    def integral(self, weight, low=-mp.inf, high=mp.inf):
        """Infinite ends are reached in logarithms, since a tail may fall only like a power."""

        def integrand(z):
            with mp.workdps(30):
                log_density = self.log_density(z)
                return weight(z) * mp.exp(log_density) if log_density > -2000 else 0

        cuts = sorted(
            {x for x in (low, high, 0, *self.knots) if low <= x <= high and abs(x) < 1e99}
        )
        ends = [(cuts[0], -1)] * (low == -mp.inf) + [(cuts[-1], 1)] * (high == mp.inf)
        total = mp.quad(integrand, cuts, maxdegree=7) if len(cuts) > 1 else 0
        for end, side in ends:
            total += mp.quad(
                lambda u, end=end, side=side: integrand(end + side * mp.expm1(u)) * mp.exp(u),
                [0, 0.03, 1, 30, 600],
                maxdegree=5,
            )
        return float(total)


@pytest.fixture(
    params=[(k, x) for k, shapes in SHAPES.items() for x in shapes], ids=str, scope="module"
)
def case(request):
    return Case(*request.param)


def test_every_law_is_tried():
    assert set(SHAPES) == set(built_in(Innovation))


def test_the_density(case):
    z = case.ours("quantile", [1e-12, 1e-3, 0.2, 0.45, 0.7, 1 - 1e-9])
    with mp.workdps(DIGITS):
        expected = [float(case.log_density(mp.mpf(x))) for x in z]
    np.testing.assert_allclose(case.ours("log_density", z), expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("level", [1e-6, 0.01, 0.6])
def test_the_quantile_the_cdf_and_the_shortfall(case, level):
    z = float(case.ours("quantile", level))
    below = case.integral(lambda z: 1, high=z)
    assert below == pytest.approx(level, rel=1e-7)
    assert case.ours("cdf", z) == pytest.approx(below, rel=1e-7)
    assert case.ours("partial_mean", z) == pytest.approx(
        case.integral(lambda z: z, high=z), rel=1e-7, abs=0
    )


@pytest.mark.parametrize("order", [1, 1.7])
def test_the_half_moments(case, order):
    expected = [case.integral(lambda z: abs(z) ** order, **{end: 0}) for end in ("high", "low")]
    found = evaluate(bv.Law(case.innovation, case.par).half_moments(order), {})
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_draws_follow_the_quantiles(case):
    count, levels = 40_000, np.array([0.01, 0.3, 0.6, 0.95])
    rng = np.random.default_rng(0)
    (z,) = evaluate([case.innovation.draw(case.par)], {}, rng=rng, size=(count,))
    shares = (z[:, None] < case.ours("quantile", levels)).mean(axis=0)
    assert (abs(shares - levels) < 5 * np.sqrt(levels * (1 - levels) / count)).all()


def test_the_compiled_likelihood_and_its_gradient(case):
    z = case.ours("quantile", np.random.default_rng(0).uniform(0.001, 0.999, 20))
    model = bv.Model(bv.ARCH(0), case.innovation, bv.Zero())
    estimate = model.fix(z, {"omega": 1.0} | case.shape)._estimate
    (value,), (gradient,) = estimate.engine.log_likelihood(estimate.params, estimate.sample)

    def total(shape):
        log_density = exact(case.name, **shape)[0]
        return sum(log_density(mp.mpf(x)) for x in z)

    with mp.workdps(DIGITS + 30):
        assert value == pytest.approx(float(total(case.shape)), rel=1e-9, abs=1e-8)
        # By the logarithm of each parameter, which is how a sampler moves.
        for name, x in case.shape.items():
            step = mp.mpf("1e-20")
            expected = (total(case.shape | {name: x * (1 + step)}) - total(case.shape)) / step
            found = x * gradient[estimate.engine.names.index(name)]
            assert found == pytest.approx(float(expected), rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("nu", [2.001, 61, 1e9, 1e15, 1e40])
@pytest.mark.parametrize("size", [2, 7, 200])
def test_the_joint_t_density(nu, size):
    squares = [1e-9, size, 1e4]
    par, square = bv.Parameters(nu=tensor(nu)), placeholder()
    expression = bv.StudentT().joint_log_density(par, square, size)
    with mp.workdps(DIGITS):
        nu, half = mp.mpf(nu), mp.mpf(size) / 2
        constant = mp.loggamma(nu / 2 + half) - mp.loggamma(nu / 2)
        constant -= half * mp.log(mp.pi * (nu - 2))
        expected = [float(constant - (nu / 2 + half) * mp.log1p(x / (nu - 2))) for x in squares]
    found = evaluate([expression], {square: np.array(squares)})[0]
    np.testing.assert_allclose(found, expected, rtol=1e-11)


@pytest.mark.parametrize("spec", ["garch", "egarch", "aparch"])
@pytest.mark.parametrize("nu", [1e12, 1e15, 1e200])
def test_a_t_with_a_huge_nu_is_the_normal(spec, nu):
    y = bv.load_example("sp500")[-250:]
    params = {"mu": 0, "omega": 0.05, "alpha[1]": 0.15, "beta[1]": 0.8}
    params |= {"garch": {}, "egarch": {"gamma[1]": -0.1}}.get(spec, {"gamma[1]": 0.3, "delta": 1.5})
    normal = bv.Model.from_spec(spec).fix(y, params)
    t = bv.Model.from_spec(f"{spec}-t").fix(y, params | {"nu": nu})
    assert t.loglik == pytest.approx(normal.loglik, abs=1e-7)
    for figure in ("value_at_risk", "expected_shortfall"):
        found, expected = (getattr(x.forecast(1), figure)(0.01) for x in (t, normal))
        np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize("nu", [4.001, 4.1, 1e9])
def test_the_implied_moments_of_a_t(nu):
    """Bollerslev's (1986) closed forms."""
    alpha, beta, fourth = 0.001, 0.9, 3 * (nu - 2) / (nu - 4)
    params = {"mu": 0, "omega": 0.05, "alpha[1]": alpha, "beta[1]": beta, "nu": nu}
    fit = bv.Model.from_spec("garch-t").fix(bv.load_example("sp500")[-250:], params)
    left, implied = 1 - (alpha + beta) ** 2, fit.implied().iloc[:, 0]
    assert implied["kurtosis"] == pytest.approx(fourth * left / (left - (fourth - 1) * alpha**2))
