"""Tables by date of what follows from the covariances of some assets."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.choices import chosen_places
from bayesvol._errors import SpecError
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.bands import COLUMNS, PairTable, band_frame, pair_table, path_bands
from bayesvol._predictive.hedging import MATRIX_OUTPUTS, Ratios

_LARGEST_TABLE = 1e9


def ratio_table(estimate: Estimate, ratios: Ratios, prob: float) -> pd.DataFrame:
    names = estimate.sample.assets
    bands = path_bands(estimate, MATRIX_OUTPUTS, prob, lambda x: ratios.of(ratios.own(x, names)))
    return band_frame(
        bands if ratios.labels is not None else bands[:, 0], estimate.sample.index, ratios.labels
    )


def chosen_pairs(assets: list[str], chosen: Any, offset: int, dates: int) -> Any:
    """The places of a triangle's entries, from ``offset`` above the diagonal."""
    places = chosen_places("assets", chosen, assets, 1 + offset)
    first, second = np.triu_indices(len(places), offset)
    if (size := 8 * len(COLUMNS) * dates * len(first)) > _LARGEST_TABLE:
        raise SpecError(
            f"A table of {len(first):,} pairs on {dates:,} dates would take {size / 1e9:,.1f} GB. "
            f"Choose fewer, as with assets={[assets[i] for i in places[:2]]}. For the whole matrix "
            "on one date, use the covariance_matrix of a forecast."
        )
    return places[first], places[second]


def pairs_by_date(
    estimate: Estimate,
    matrices: Callable[[Outputs], np.ndarray],
    offset: int,
    prob: float,
    chosen: Any,
) -> PairTable:
    sample = estimate.sample
    pairs = chosen_pairs(sample.assets, chosen, offset, len(sample))
    bands = path_bands(estimate, MATRIX_OUTPUTS, prob, lambda x: matrices(x)[..., *pairs])
    return pair_table(bands, sample.index, sample.assets, pairs)
