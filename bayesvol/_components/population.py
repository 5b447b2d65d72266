"""A joint prior of several parameters, which a panel of other assets has given."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayesvol._components.component import Expr
from bayesvol._components.tape import Tape
from bayesvol._data.labels import DATED, label, moments_of
from bayesvol._data.sample import Sample
from bayesvol._errors import DataWarning, warn

# Periods that differ by this factor are of different frequencies, and not just other calendars.
_OTHER_FREQUENCY = 2.0


class History(NamedTuple):
    """The last date of some returns, in local time, and the usual days between two of them."""

    last: pd.Timestamp
    period: float

    @classmethod
    def of(cls, sample: Sample) -> "History | None":
        moments = moments_of(sample.dates) if isinstance(sample.dates, DATED) else None
        if moments is None or len(moments) < 2:
            return None
        moments = moments.tz_localize(None)
        return cls(moments[-1], float(np.median(np.diff(moments) / np.timedelta64(1, "D"))))


@dataclass(frozen=True)
class Population:
    """A multivariate t distribution of the sampler's coordinates of the parameters in ``names``.

    Attributes
    ----------
    whitening
        The rows of a lower triangle, which takes a distance from the centre to a standard t.
    assets
        The names of the assets that it was learnt from.
    last_date, period
        If their returns have dates: the latest, and the usual number of days between two.
    """

    names: tuple[str, ...]
    centre: tuple[float, ...]
    whitening: tuple[tuple[float, ...], ...]
    dof: float
    assets: tuple[str, ...] = ()
    last_date: pd.Timestamp | None = None
    period: float | None = None

    def __post_init__(self) -> None:
        size = len(self.names)
        if np.shape(self.centre) != (size,) or np.shape(self.whitening) != (size, size):
            raise ValueError("a population's centre and whitening do not fit its names")

    @classmethod
    def of(
        cls, names: Sequence[str], centre: np.ndarray, shape: np.ndarray, dof: float
    ) -> "Population":
        """From the shape matrix, which is the covariance if ``dof`` is large."""
        whitening = np.tril(np.linalg.inv(np.linalg.cholesky(shape)))
        return cls(tuple(names), tuple(centre.tolist()), tuple(map(tuple, whitening.tolist())), dof)

    @classmethod
    def flat(cls, names: Sequence[str]) -> "Population":
        """A constant density, for a model that supplies the population itself."""
        zeros = (0.0,) * len(names)
        return cls(tuple(names), zeros, (zeros,) * len(names), 1.0)

    def learnt_from(self, histories: Mapping[str, "History | None"]) -> "Population":
        dated = [x for x in histories.values() if x]
        if not dated:
            return replace(self, assets=tuple(histories))
        last, period = max(x.last for x in dated), float(np.median([x.period for x in dated]))
        return replace(self, assets=tuple(histories), last_date=last, period=period)

    def caution(self, sample: Sample) -> None:
        """Warn if it is no fair prior for these returns."""
        if (name := sample.returns.name) is not None and str(name) in self.assets:
            warn(
                f"{name!r} is one of the assets that gave this prior, so its returns would count "
                f"twice. Use pooled[{name!r}].model, whose prior comes from the others alone.",
                DataWarning,
            )
        if self.period and (own := History.of(sample)) and _differ(own.period, self.period):
            warn(
                f"These returns are {own.period:.3g} days apart, and those that gave the prior "
                f"{self.period:.3g}. Parameters change with the frequency, so it is unsuitable.",
                DataWarning,
            )

    def warn_of_hindsight(self, known: Sample) -> None:
        """For forecasts that should rest on nothing later than these returns."""
        if self.last_date and (own := History.of(known)) and own.last < self.last_date:
            warn(
                f"The prior comes from other assets' returns up to {label(self.last_date)}, so the "
                "forecasts made before then are not wholly out of sample. For a fair test, pool "
                f"only the returns up to {label(own.last)}.",
                DataWarning,
            )

    @property
    def constants(self) -> dict[str, float]:
        """The values of those that ``log_density`` notes on a tape."""
        found = {f"population:centre:{i}": x for i, x in enumerate(self.centre)}
        found |= {f"population:{i}:{j}": x for (i, j), x in np.ndenumerate(self.whitening)}
        return found | {"population:dof": self.dof}

    def log_density(self, tape: Tape, point: Sequence[Expr]) -> Expr:
        """Up to a constant. It depends on the names alone, so other numbers compile nothing."""
        gaps = [x - tape.constant(f"population:centre:{i}") for i, x in enumerate(point)]
        squares = sum(
            sum(tape.constant(f"population:{i}:{j}") * gaps[j] for j in range(i + 1)) ** 2
            for i in range(len(gaps))
        )
        dof = tape.constant("population:dof")
        return -(dof + len(gaps)) / 2 * pt.log1p(squares / dof)

    @property
    def log_integral(self) -> float:
        """Of ``log_density``."""
        size, dof = len(self.names), self.dof
        standard = math.lgamma(dof / 2) - math.lgamma((dof + size) / 2)
        standard += size / 2 * math.log(dof * math.pi)
        return standard - float(np.log(np.diagonal(self.whitening)).sum())

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Rows of coordinates."""
        standard = rng.standard_normal((len(self.names), size))
        standard /= np.sqrt(rng.chisquare(self.dof, size) / self.dof)
        return self.centre + np.linalg.solve(self.whitening, standard).T


def warn_of_mixed_periods(histories: Mapping[str, History | None]) -> None:
    periods = sorted((x.period, name) for name, x in histories.items() if x)
    if periods and _differ(periods[0][0], periods[-1][0]):
        (short, first), (long, last) = periods[0], periods[-1]
        warn(
            f"The returns of {first!r} are {short:.3g} days apart, and those of {last!r} "
            f"{long:.3g}. Parameters change with the frequency, so pool each frequency on its own.",
            DataWarning,
        )


def _differ(one: float, other: float) -> bool:
    return max(one, other) > _OTHER_FREQUENCY * min(one, other)
