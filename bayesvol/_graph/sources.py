"""What a variance equation reads beside the returns and the regressors.

A source knows its series in every form: on the tape, in a sample, and on dates that are simulated.
Fits, forecasts and backtests ask the source, and so need not know which it is.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayesvol._components.component import Expr
from bayesvol._components.now import Now
from bayesvol._components.tape import Tape, placeholder
from bayesvol._data.roles import MEASURE
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError
from bayesvol._graph.long_run_rules import MEMORY, WHOLE_LONG_RUN

Tables = Mapping[str, pd.DataFrame]
# The output that holds a measure's own term of the likelihood.
MEASURE_TERM = "measure_log_likelihood"
_LEAST_VALUES = 10


@dataclass(frozen=True)
class Source:
    """Nothing, as for most equations. Equal sources write the same on the tape.

    Attributes
    ----------
    is_steady
        Whether it stands at its usual value, as when the equation is studied without data.
    warm_up, delay
        How many of the sample's first dates cannot be scored, and how many of those come before
        the date on which the start rule begins the recursion.
    role
        The keyword under which the verbs take it.
    news
        What the order p counts.
    feeds_back
        Whether the returns move it, which leaves the expected variance no closed form.
    implies, caveat
        As in a ``Branch``.
    """

    is_steady: bool = False
    warm_up: int = field(default=0, compare=False)
    delay: int = field(default=0, compare=False)
    role: ClassVar[str | None] = None
    news: ClassVar[str] = "shock"
    feeds_back: ClassVar[bool] = False
    implies: ClassVar[tuple[str, ...]] = WHOLE_LONG_RUN
    caveat: ClassVar[str] = ""

    def check_given(self, inputs: Mapping[str, Any], model: str) -> None:
        """Raise a DataError if the model cannot be fitted with these inputs."""

    def check_identified(self, sample: Sample, fixed_value: Callable[[str], float | None]) -> None:
        """Raise a DataError if the sample says nothing of its effect."""

    def caution(self, sample: Sample) -> None:
        """Warn of what can be fitted, but may mislead."""

    def bound_to(self, sample: Sample) -> "Source":
        return self

    def facts(self, sample: Sample) -> dict[str, str]:
        """What a summary says of it."""
        return {}

    def period(self, sample: Sample) -> str:
        """What each of its values covers."""
        return "date"

    def statistics(self, sample: Sample, scale: float, is_fixed: bool) -> dict[str, float]:
        """Its constants. ``is_fixed`` says that the scale is the model's, and not the data's."""
        return {}

    def series(self, sample: Sample, is_simulated: bool = False) -> dict[str, np.ndarray]:
        """Its series on the tape, beside the sample's returns or beside simulated ones."""
        return {}

    def noises(self, tape: Tape) -> list[Expr]:
        """Those of its series that a simulation draws from the standard normal distribution."""
        return []

    def first_date(self, tape: Tape) -> Expr:
        """The position at which the start rule begins the recursion."""
        return 0

    def ahead(self, fitted: Tables, dates: pd.Index, given: Any = None) -> tuple[Tables, str]:
        """Its table as a forecast of these dates may know it, and what that assumes."""
        return {}, ""

    def following(self, past: Sample, given: Any) -> Any:
        """What an update takes for its role, from what the user gave."""
        return given

    def dated(self, blank: Sample) -> Sample:
        """The sample of a simulation, with dates if it needs some."""
        return blank


@dataclass(frozen=True)
class Measure(Source):
    """A realized variance, which the model explains too. It supplies a value that is not seen."""

    role, news = MEASURE, "measure"
    # The other moments would have to allow for the measure's own noise.
    implies = (*MEMORY, "typical_variance")

    def measure(self, now: Now, usual: Expr, news: Expr, sd: Expr) -> tuple[Expr, Expr]:
        """Today's ln x, which is normal about ``usual + news``, and its mean over the sample."""
        tape = now._tape
        if self.is_steady:
            return tape.define(placeholder(), usual + news), 0.0
        given, is_seen = tape.observe("realized:log"), tape.observe("realized:seen") > 0
        is_scored = is_seen
        if tape.is_seen is not None:
            news, is_scored = pt.switch(tape.is_seen, news, 0.0), is_seen & tape.is_seen
        drawn = usual + news + sd * self.noises(tape)[0]
        log_x = tape.define(placeholder(), pt.switch(is_seen, given, drawn))
        density = -0.5 * ((given - usual - news) / sd) ** 2 - pt.log(sd * math.sqrt(2 * math.pi))
        now._report(MEASURE_TERM, pt.switch(is_scored, density, 0.0))
        now._report(MEASURE, pt.exp(log_x))
        return log_x, tape.constant("realized:mean")

    def check_given(self, inputs: Mapping[str, Any], model: str) -> None:
        if MEASURE not in inputs:
            raise DataError(
                f"{model} needs a realized variance for each return. Pass it as realized=, for "
                "example bayesvol.realized_variance(bayesvol.read_prices(FILE))."
            )

    def check_identified(self, sample: Sample, fixed_value: Callable[[str], float | None]) -> None:
        if (count := sample.inputs[MEASURE].iloc[:, 0].nunique()) < _LEAST_VALUES:
            raise DataError(
                f"realized has {count} different positive values on the dates of y, too few to "
                "fit. Check its values, and that its dates are those of y."
            )

    def facts(self, sample: Sample) -> dict[str, str]:
        return {
            "Measure": f"{sample.inputs[MEASURE].columns[0]}, in the likelihood with the returns"
        }

    def statistics(self, sample: Sample, scale: float, is_fixed: bool) -> dict[str, float]:
        log_x, seen, _ = self.series(sample).values()
        mean = float(log_x.sum() / seen.sum()) if seen.any() else 2 * math.log(scale)
        return {"realized:mean": mean, "realized:centre": 2 * math.log(scale) if is_fixed else mean}

    def series(self, sample: Sample, is_simulated: bool = False) -> dict[str, np.ndarray]:
        zeros, table = np.zeros(len(sample)), sample.inputs.get(MEASURE)
        log_x = zeros + np.nan if is_simulated or table is None else np.log(table.to_numpy()[:, 0])
        seen = np.isfinite(log_x)
        return {
            "realized:log": np.where(seen, log_x, 0.0),
            "realized:seen": seen,
            "realized:noise": zeros,
        }

    def noises(self, tape: Tape) -> list[Expr]:
        return [tape.observe("realized:noise")]

    def ahead(self, fitted: Tables, dates: pd.Index, given: Any = None) -> tuple[Tables, str]:
        if given is not None:
            raise DataError("A forecast simulates the realized variance. Leave realized= out.")
        return {}, "The realized variance is simulated with the returns." * (len(dates) > 1)

    def following(self, past: Sample, given: Any) -> Any:
        if given is None:
            raise DataError(
                "The model follows a realized variance. Pass realized= with a value for each new "
                "return, or NaN where there is none."
            )
        return given
