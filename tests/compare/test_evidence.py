"""The marginal likelihood, against closed forms and quadrature over the priors as documented."""

import numpy as np
import pytest
from scipy import special, stats

import bayesvol as bv
from bayesvol._api import comparison
from tests import composite_fits

pytestmark = pytest.mark.filterwarnings("ignore::bayesvol.ConvergenceWarning")


def assert_evidence(model, y, expected, most_error=0.01):
    row = bv.compare([model.sample(y, 100, seed=1, sampler="independence")], "evidence").iloc[0]
    assert row["se"] < most_error
    assert row["log_evidence"] == pytest.approx(expected, abs=4.5 * row["se"] + 1e-3)


def prior_average(log_likelihood, priors, count):
    """Gauss-Legendre over each prior's quantiles, with the nodes crowded towards both ends."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    values = np.meshgrid(*(prior.ppf((nodes + 1) / 2) for prior in priors), sparse=True)
    shares = np.prod(np.meshgrid(*[weights / 2] * len(priors)), axis=0)
    return special.logsumexp(log_likelihood(*values), b=shares)


def normal(x, variance):
    return -(np.log(2 * np.pi * variance) + x**2 / variance) / 2


def garch(y, omega, alpha, beta):
    h, total = 1.0, 0.0
    for x in y:
        total, h = total + normal(x, h), omega + alpha * x**2 + beta * h
    return total


def test_a_conjugate_model(y):
    a, b, n = 2.0, 3.0, len(y)
    model = bv.Model.from_spec(
        "zero-arch(0)", priors={"omega": bv.Prior("InverseGamma", alpha=a, beta=b)}
    )
    expected = special.gammaln(a + n / 2) - special.gammaln(a) + a * np.log(b)
    expected -= (a + n / 2) * np.log(b + (y**2).sum() / 2) + n / 2 * np.log(2 * np.pi)
    assert_evidence(model, y, expected)


def test_the_default_priors(y):
    y = y[-60:].to_numpy()

    def log_likelihood(alpha, share, ratio):
        beta = share * (1 - alpha)
        blend = np.sqrt((1 - alpha - beta) ** 2 + (0.15 * alpha) ** 2 + 1e-3**2)
        return garch(y, ratio * blend * 1.5**2, alpha, beta)

    priors = stats.beta(1, 3), stats.beta(4, 1), stats.lognorm(1.5, scale=0.4)
    model = bv.Model.from_spec("zero-garch", start=1.0, scale=1.5)
    assert_evidence(model, y, prior_average(log_likelihood, priors, 60))


def test_own_priors_are_normalised_over_the_admissible_region(y):
    """A third of these is stationary, and the prior of omega is cut in half."""
    y, cut = y[-60:].to_numpy(), stats.gamma(2, scale=1 / 4).median()
    priors = {
        "omega": bv.Prior("Gamma", alpha=2, beta=4, upper=cut),
        "alpha[1]": bv.Prior("Uniform", lower=0, upper=1.5),
        "beta[1]": bv.Prior("Uniform"),
    }

    def log_likelihood(alpha, share, level):
        return garch(y, stats.gamma(2, scale=1 / 4).ppf(level / 2), alpha, share * (1 - alpha))

    # These give a uniform law on the triangle.
    expected = prior_average(log_likelihood, [stats.beta(1, 2), *[stats.uniform()] * 2], 60)
    assert_evidence(bv.Model.from_spec("zero-garch", start=1.0, priors=priors), y, expected)


@pytest.mark.parametrize("ratio", [1.0, 4.0], ids=["overlapping", "apart"])
def test_regimes_count_with_both_of_their_namings(ratio):
    y = np.random.default_rng(1).normal(size=40) * np.repeat([1, ratio], 20)

    def log_likelihood(first, second, stay_first, stay_second):
        p, total = (1 - stay_second) / (2 - stay_first - stay_second), 0.0
        for x in y:
            one, other = p * np.exp(normal(x, first)), (1 - p) * np.exp(normal(x, second))
            p = (one * stay_first + other * (1 - stay_second)) / (one + other)
            total = total + np.log(one + other)
        return total

    prior = bv.Prior("LogNormal", mu=1, sigma=1)
    model = bv.MarkovSwitching([bv.Model.from_spec("zero-arch(0)", priors={"omega": prior})] * 2)
    priors = [stats.lognorm(1, scale=np.e)] * 2 + [stats.beta(20, 1.5)] * 2
    assert_evidence(model, y, prior_average(log_likelihood, priors, 26))


@pytest.fixture(scope="module")
def table(posteriors):
    return bv.compare(posteriors, ic="evidence")


def test_the_table_has_bayes_factors_and_probabilities(table, posteriors):
    assert list(table.index) == ["t", "normal"]
    odds = np.exp(np.diff(table["log_evidence"]))[0]
    assert table["bayes_factor"].tolist() == pytest.approx([1, odds])
    assert table["weight"].tolist() == pytest.approx([1 / (1 + odds), odds / (1 + odds)])
    assert table["diff_se"].tolist() == pytest.approx([0, np.hypot(*table["se"])])
    assert table["converged"].all()
    assert "depends on the priors" in repr(table)
    assert table.equals(bv.compare(posteriors, ic="evidence"))
    assert bv.stack(table).weights.tolist() == pytest.approx(table["weight"].tolist())
    assert "Bayes factor" in bv.plot_comparison(table).get_xlabel()


def test_it_is_that_of_all_the_returns_whatever_made_the_draws(table, models, y):
    updated = models["t"].sample(y[:-5], seed=2, sampler="auto").update(y[-5:])
    found = bv.compare({"updated": updated, "laplace": models["t"].map(y).laplace(50)}, "evidence")
    gaps = found["log_evidence"] - table.loc["t", "log_evidence"]
    assert (abs(gaps) < 4.5 * np.hypot(found["se"], table.loc["t", "se"])).all()


def test_a_high_pareto_k_warns(posteriors, monkeypatch):
    found = comparison.evidence
    monkeypatch.setattr(comparison, "evidence", lambda *x: found(*x)._replace(pareto_k=0.9))
    with pytest.warns(bv.ConvergenceWarning, match="For t, Pareto k is too high"):
        table = bv.compare({"t": posteriors["t"]}, "evidence")
    assert not table["converged"].any()


def test_what_has_no_evidence_is_refused(posteriors, points, y):
    pair = composite_fits.assets().returns[:300]
    refused = {
        "flat priors.*proper priors to": bv.Model(priors="flat").sample(y, 50, seed=1),
        "needs posteriors": points["t"],
        "from_draws": posteriors["t"].model.from_draws(y, posteriors["t"].draws),
        "two stages": bv.CCC("garch-t", two_stage=True).sample(pair, 10, seed=1, sampler="auto"),
    }
    for message, fit in refused.items():
        with pytest.raises(bv.SpecError, match=message):
            bv.compare([fit], "evidence")
