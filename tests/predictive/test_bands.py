import numpy as np
import pytest

from bayesvol._kernel.ranks import neighbours
from bayesvol._parallel.slabs import by_slabs
from bayesvol._predictive.bands import quantile_band


@pytest.mark.parametrize("count", [1, 2, 3, 4, 11, 1000])
@pytest.mark.parametrize("prob", [1e-6, 0.5, 0.9, 1 - 1e-6])
def test_a_band_has_numpys_quantiles(count, prob):
    draws = np.random.default_rng(count).normal(size=(count, 7, 2))
    draws[:, 0] = draws[:, 0].round()
    shares = [0.5, (1 - prob) / 2, (1 + prob) / 2]
    for lost in (0, count // 2):
        draws[:lost, 1] = np.nan
        expected = np.moveaxis(np.nanquantile(draws, shares, axis=0), 0, -1)
        np.testing.assert_allclose(quantile_band(draws, prob), expected, atol=1e-12)


SHAPES = {
    "normal": lambda x: x,
    "ties": lambda x: x.round(1),
    "two values": np.sign,
    "skewed": lambda x: np.exp(5 * x),
    "heavy tails": lambda x: 1 / x,
    "all but constant": lambda x: 1 + 2e-16 * x,
    "tiny": lambda x: 1e-200 * x,
    "huge": lambda x: 1e200 * x,
    "some lost": lambda x: np.where(x > 3, np.nan, x),
}


@pytest.mark.parametrize("count", [200, 1001, 4000])
@pytest.mark.parametrize("shape", SHAPES)
def test_so_has_one_that_is_found_by_counting(count, shape):
    rng = np.random.default_rng(count)
    # A date's draws lie side by side, with a gap after them, as the filter leaves them.
    draws = SHAPES[shape](rng.normal(size=(220, count + 3)))[:, :count].T
    draws[:, 5] = draws[0, 0]
    for prob in (1e-6, 0.9, 1 - 1e-6):
        expected = np.nanquantile(draws, [0.5, (1 - prob) / 2, (1 + prob) / 2], axis=0).T
        for layout in (draws, draws.copy(order="C")):
            np.testing.assert_allclose(quantile_band(layout, prob), expected, rtol=1e-8)


def test_counting_needs_no_sort_for_a_posterior_with_repeated_draws():
    rng = np.random.default_rng(1)
    rows = rng.lognormal(sigma=0.3, size=(50, 3000))[:, rng.integers(3000, size=4000)]
    ranks = np.array([0, 199, 1999, 3998])
    expected = np.sort(rows)[:, np.column_stack([ranks, ranks + 1])]
    np.testing.assert_array_equal(neighbours(rows, ranks.tolist()), expected)


def test_infinite_draws_keep_their_places():
    draws = np.random.default_rng(1).normal(size=(1001, 50))
    draws[:100, 0], draws[:10, 1] = np.inf, -np.inf
    expected = np.sort(draws, axis=0)[[500, 250, 750]].T
    np.testing.assert_array_equal(quantile_band(draws, 0.5), expected)


def test_slabs_are_put_back_in_order():
    values = np.random.default_rng(1).normal(size=(100, 3001, 2))
    np.testing.assert_array_equal(by_slabs(lambda x: x.max(axis=0), values), values.max(axis=0))
