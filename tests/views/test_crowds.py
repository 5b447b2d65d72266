"""Plots of more series than a legend can name."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesvol._views.plots import timeline


def test_many_paths_are_drawn_with_their_median():
    values = np.random.default_rng(0).random((60, 5))
    bands = {f"S{k}": pd.DataFrame({"median": x}) for k, x in enumerate(values)}
    key = timeline.several(ax := Figure().subplots(), bands)
    assert list(key) == ["each of 60", "their median"]
    assert len(ax.lines) == 61
    np.testing.assert_allclose(key["their median"].get_ydata(), np.median(values, axis=0))
