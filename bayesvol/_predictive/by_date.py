"""Tables by date of what follows from the covariances of some assets."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.choices import chosen_places
from bayesvol._errors import SpecError
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.bands import COLUMNS, PairTable, band_frame, pair_table, path_bands
from bayesvol._predictive.hedging import Ratios
from bayesvol._predictive.marginal import MATRIX_OUTPUTS

_LARGEST_TABLE = 1e9


def ratio_table(estimate: Estimate, ratios: Ratios, prob: float) -> pd.DataFrame:
    estimate = estimate.among(ratios.assets)
    names = estimate.sample.assets
    bands = path_bands(estimate, MATRIX_OUTPUTS, prob, lambda x: ratios.of(ratios.own(x, names)))
    return band_frame(
        bands if ratios.labels is not None else bands[:, 0], estimate.sample.index, ratios.labels
    )


def chosen_assets(assets: list[str], chosen: Any, offset: int, dates: int) -> list[str]:
    """Those of a table of pairs, which start ``offset`` above the diagonal."""
    names = [assets[i] for i in chosen_places("assets", chosen, assets, 1 + offset)]
    count = math.comb(len(names) + 1 - offset, 2)
    if (size := 8 * len(COLUMNS) * dates * count) > _LARGEST_TABLE:
        raise SpecError(
            f"A table of {count:,} pairs on {dates:,} dates would take {size / 1e9:,.1f} GB. "
            f"Choose fewer, as with assets={names[:2]}. For the whole matrix on one date, use the "
            "covariance_matrix of a forecast."
        )
    return names


def pair_places(names: list[str], among: list[str], offset: int) -> Any:
    """Those of each pair's first asset, and those of its second."""
    places = pd.Index(among).get_indexer(names)
    return tuple(places[x] for x in np.triu_indices(len(names), offset))


def pairs_by_date(
    estimate: Estimate,
    matrices: Callable[[Outputs], np.ndarray],
    offset: int,
    prob: float,
    chosen: Any,
) -> PairTable:
    names = chosen_assets(estimate.sample.assets, chosen, offset, len(estimate.sample))
    part = estimate.among(names)
    first, second = pairs = pair_places(names, part.sample.assets, offset)
    bands = path_bands(part, MATRIX_OUTPUTS, prob, lambda x: matrices(x)[..., first, second])
    return pair_table(bands, part.sample.index, part.sample.assets, pairs)
