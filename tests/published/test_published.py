"""Results from books, papers and other packages."""

import numpy as np
import pytest

from tests.published.cases import CASES, errors_by_differences, figures, fit_of, quantities
from tests.reference_data import read_table


@pytest.mark.parametrize(("name", "quantity"), [(k, x) for k in CASES for x in quantities(k)])
def test_published_figures_are_reproduced(name, quantity):
    compared = figures(name, quantity)
    assert compared
    assert [figure for figure in compared if not figure.agrees] == []
    assert fit_of(name).converged


def test_the_component_model_is_the_best_of_the_nasdaq_models():
    heights = {name: fit_of(name).loglik for name in CASES if name.startswith("nasdaq")}
    assert max(heights, key=heights.get) == "nasdaq-component"


@pytest.mark.parametrize("name", ["fedex-garch", "fedex-garch-t"])
def test_the_fedex_errors_are_those_of_an_accurate_hessian(name):
    """The published ones carry the error of a coarse step, so they cannot show this."""
    fit = fit_of(name)
    errors = fit.std_errors()
    expected = errors_by_differences(fit, errors.to_numpy() / 300)
    np.testing.assert_allclose(errors, expected, rtol=1e-3)


@pytest.mark.parametrize("name", [k for k, case in CASES.items() if case["group"] == "posterior"])
def test_independence_metropolis_reproduces_the_posteriors(name):
    compared = [x for key in quantities(name) for x in figures(name, key, "independence")]
    assert compared
    assert [figure for figure in compared if not figure.agrees] == []
    assert fit_of(name, "independence").converged


@pytest.mark.parametrize("sampler", [(), ("independence",)], ids=["nuts", "independence"])
@pytest.mark.parametrize("percent", [5, 25, 50, 75, 95])
def test_posterior_quantiles_are_those_of_posteriordb(percent, sampler):
    fit, share = fit_of("posteriordb-garch", *sampler), percent / 100
    theirs = read_table("posteriordb_garch11_summary")[f"q{percent:02}"].to_numpy()
    ours_below = (fit.draws.to_numpy() < theirs).mean(axis=0)
    size = fit.summary()[["ess_bulk", "ess_tail"]].min(axis=1).to_numpy()
    error = np.sqrt(share * (1 - share) * (1 / size + 1 / 10_000))
    np.testing.assert_array_less(abs(ours_below - share), 3.5 * error)
