import numpy as np
import pytest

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


def test_slabs_are_put_back_in_order():
    values = np.random.default_rng(1).normal(size=(100, 3001, 2))
    np.testing.assert_array_equal(by_slabs(lambda x: x.max(axis=0), values), values.max(axis=0))
