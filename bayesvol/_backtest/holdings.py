"""What a backtest of several assets holds from each origin."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.assets import portfolio_of
from bayesvol._data.frames import is_frame
from bayesvol._data.sample import Sample
from bayesvol._data.weights_by_date import weights_by_date
from bayesvol._errors import SpecError, unknown
from bayesvol._forecast.origin import Origin
from bayesvol._predictive.hedging import minimum_variance
from bayesvol._predictive.marginal import MATRIX_OUTPUTS

# Whether each keeps the weights from being negative.
WEIGHT_RULES = {"minimum_variance": False, "minimum_variance_long_only": True}


@dataclass(frozen=True, eq=False)
class Holdings:
    """The weights on the first date of a forecast are kept for all its dates.

    They are ``given``, once or with a row for each date, or else the model chooses them by
    ``rule``. ``returns`` are those of the assets.
    """

    returns: pd.DataFrame
    given: np.ndarray | None = None
    rule: str = ""

    @property
    def are_fixed(self) -> bool:
        return self.given is not None and self.given.ndim == 1

    @property
    def setting(self) -> Any:
        """As a checkpoint holds them."""
        if self.given is None:
            return self.rule
        if self.are_fixed:
            return self.given.tolist()
        return {"by_date": hashlib.sha256((self.given + 0.0).astype("<f8").tobytes()).hexdigest()}

    @property
    def title(self) -> str:
        if self.rule:
            return f"; {'long-only ' * WEIGHT_RULES[self.rule]}minimum-variance weights"
        return "" if self.are_fixed else "; weights by date"

    @property
    def columns(self) -> list[str]:
        """Those in which a backtest's rows keep the weights that the model chose."""
        return [f"weight:{i}" for i in range(self.returns.shape[1])] if self.rule else []

    def at(self, origins: Any) -> np.ndarray:
        """The given weights from one origin or from several. The model's are not known here."""
        given = np.nan if self.given is None else self.given
        return np.broadcast_to(given, self.returns.shape)[origins]

    def chosen_at(self, origin: Origin) -> np.ndarray:
        """Those of ``rule``, for the expected covariance matrix of the first date."""
        s, r = (origin.next[name][:, 0] for name in MATRIX_OUTPUTS)
        shares = origin.weights.values if origin.weights else np.ones(len(s))
        is_sound = np.isfinite(s).all(axis=1) & np.isfinite(r.sum(axis=(1, 2)))
        if not is_sound.all():
            s, r, shares = s[is_sound], r[is_sound], shares[is_sound]
        # One sum spares a covariance matrix for each draw, and its size changes no weight.
        total = np.einsum("di,dij,dj->ij", s * shares[:, None], r, s)
        weights = minimum_variance(list(self.returns), WEIGHT_RULES[self.rule]).of_covariance(total)
        if not np.isfinite(weights).all():
            raise ArithmeticError("The covariance matrix is not positive definite, or not finite.")
        return weights

    def of_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        held = rows.reindex(columns=self.columns) if self.rule else self.at(rows["origin"])
        assets = pd.Index(self.returns.columns, name="asset")
        return pd.DataFrame(np.array(held, dtype=float), rows.index, assets)


def holdings_of(weights: Any, y: Any, sample: Sample, origins: slice) -> Holdings | None:
    """From the option of ``backtest``."""
    if not sample.assets or not (isinstance(weights, str) or is_frame(weights)):
        fixed = portfolio_of(weights, sample)
        return None if fixed is None else Holdings(sample.returns, np.array(fixed))
    if isinstance(weights, str):
        if weights not in WEIGHT_RULES:
            error = unknown("rule for the weights", weights, WEIGHT_RULES)
            raise SpecError(f"{error} Weights of your own go in a dict, or in a table by date.")
        return Holdings(sample.returns, rule=weights)
    return Holdings(sample.returns, weights_by_date(weights, y, sample, origins))
