"""Where components declare their parameters.

Each parameter is ``origin + width * fraction``, and its origin and width may depend on parameters
declared before it. A constraint that ties several parameters together so becomes a box of
fractions: the optimiser can reach its faces, and the sampler never meets them.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import pytensor.tensor as pt

from bayesvol._components.component import Expr, is_number
from bayesvol._components.priors import Prior, beta_prior, lognormal_prior, normal_prior
from bayesvol._components.tape import Tape, placeholder, tensor
from bayesvol._errors import SpecError

# A "soft interval" is any positive number, but one that is seldom above 1.
Region = Literal["interval", "soft interval", "positive", "real"]
Choice = Prior | Literal["default", "flat"]

PERSISTENCE = "persistence"
# A value on a closed boundary may miss it by rounding.
_ROUNDING = 1e-12
_UNIFORM, _STANDARD_LOGNORMAL, _STANDARD_NORMAL = (
    beta_prior(1, 1),
    lognormal_prior(1, 1),
    normal_prior(1),
)


@dataclass(frozen=True, eq=False)
class Free:
    """A parameter to be estimated. ``inverse`` is its fraction in terms of the parameters."""

    name: str
    value: Expr
    fraction: Expr
    inverse: Expr
    region: Region
    width: Expr
    unit: Expr
    default: Prior
    choice: Choice
    starts: tuple[float, ...]
    ceiling: float
    about: str
    # The bounds of the value, given the parameters before it; None where there is none.
    bounds: tuple[Expr, Expr]

    @property
    def middle_start(self) -> float:
        return self.starts[len(self.starts) // 2]

    @property
    def prior_range(self) -> tuple[float, float]:
        """The fractions that its prior covers."""
        lower = -math.inf if self.region == "real" else 0.0
        upper = 1.0 if self.region == "interval" else math.inf
        if self.choice != "default":
            return lower, upper
        return max(lower, self.default._support[0]), min(upper, self.default._support[1])


@dataclass(frozen=True, eq=False)
class Requirement:
    """A condition of the admissible region, which holds where ``margin`` is positive."""

    margin: Expr
    message: str


@dataclass(frozen=True, eq=False)
class Intercept:
    """The parameter that falls by ``weight`` for each unit that regressors add to the level.

    Under its default prior it is ``origin + width * fraction ** exponent``. One that is not
    ``is_wanted`` is never declared.
    """

    name: str = "omega"
    weight: Expr = 1.0
    exponent: Expr = 1
    is_wanted: bool = True


@dataclass(frozen=True)
class LongRun:
    """What a model asks of the long run of its variance.

    Attributes
    ----------
    ceiling
        The persistence stays below it, in a stationary model.
    names_persistence
        Whether the persistence is a parameter, from which one coefficient then follows.
    is_targeted
        Whether the intercept follows from the long-run variance.
    """

    ceiling: float = 1.0
    names_persistence: bool = False
    is_targeted: bool = False


@dataclass
class Declarations:
    """Everything that was declared in a space and its parts."""

    values: dict[str, Expr] = field(default_factory=dict)
    free: list[Free] = field(default_factory=list)
    derived: list[str] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)
    # By prefix, the parameter that makes up for what regressors add to the variance.
    intercepts: dict[str, str] = field(default_factory=dict)
    # The prefixes of the variances that have kept to their ceiling on the persistence.
    capped: set[str] = field(default_factory=set)
    # By prefix, the intercept that is still to be found from a variance target.
    targeted: dict[str, Expr] = field(default_factory=dict)
    # Each gives further constants of the tape from the data's statistics.
    computed: list[Callable[[Mapping[str, float]], dict[str, float]]] = field(default_factory=list)


@dataclass(frozen=True)
class Space:
    """The object in which a component's ``declare`` method declares its parameters.

    ``real``, ``above`` and ``between`` each declare one parameter and return it as a PyTensor
    scalar. Each writes it as ``origin + width * fraction``, where the origin is the centre or the
    lower bound. The *fraction* is thus the parameter in standardised form. The methods take:

    prior
        The default prior of the fraction, that is of ``(value - origin) / width``.
    starts
        Fractions from which the optimiser may start.
    unit
        How the parameter changes with the data's scale, such as ``space.scale ** 2``.
    about
        What the fraction is, in words, for the printed model.
    """

    _tape: Tape
    _is_fixed: Callable[[str], bool]
    _choose: Callable[[str, bool], Choice]
    _declared: Declarations = field(default_factory=Declarations)
    _prefix: str = ""
    _data_prefix: str = ""
    stationary: bool = True
    # What regressors add to the level on average.
    _shift: Expr | None = None
    # What regressors add to the mean on average.
    _explained: Expr = 0.0
    _intercept: Intercept = field(default_factory=Intercept)
    _is_first_format: bool = False
    _long_run: LongRun = field(default_factory=LongRun)

    @property
    def scale(self) -> Expr:
        """The standard deviation of the data, or the model's ``scale``."""
        return self._statistic("scale")

    @property
    def centre(self) -> Expr:
        """A centre for the constant of a mean equation.

        It is the average return (or 0 if the model has a ``scale``), net of the regressors.
        """
        return self._statistic("centre") - self._explained

    def fixed(self, name: str) -> Expr | None:
        """The value of a parameter that is not estimated; otherwise None."""
        name = self._prefix + name
        return self._tape.constant(f"value:{name}") if self._is_fixed(name) else None

    def has_default_prior(self, name: str, *, keep_prior: bool = False) -> bool:
        """Whether the default prior applies. It may cover less than the admissible region."""
        return (
            self.fixed(name) is None and self._choose(self._prefix + name, keep_prior) == "default"
        )

    def real(
        self,
        name: str,
        *,
        centre: Expr = 0.0,
        width: Expr = None,
        unit: Expr = 1.0,
        prior: Prior = _STANDARD_NORMAL,
        starts: Sequence[float] = (0.0,),
        about: str = "",
        keep_prior: bool = False,
    ) -> Expr:
        """An unbounded parameter, ``centre + width * fraction``. The width defaults to ``unit``."""
        width = unit if width is None else width
        return self._add(name, None, None, centre, width, unit, prior, starts, about, keep_prior)

    def above(
        self,
        name: str,
        lower: Expr = 0.0,
        *,
        width: Expr = None,
        unit: Expr = 1.0,
        prior: Prior = _STANDARD_LOGNORMAL,
        starts: Sequence[float] = (1.0,),
        about: str = "",
        keep_prior: bool = False,
        closed: bool = False,
        ceiling: float = math.inf,
    ) -> Expr:
        """A parameter above ``lower``, or equal to it if ``closed``.

        The optimiser stops at the fraction ``ceiling``. With ``keep_prior``, the default prior
        stays when flat priors are sampled, as the posterior would otherwise be improper.
        """
        width = unit if width is None else width
        return self._add(
            name, lower, None, lower, width, unit, prior, starts, about, keep_prior, closed, ceiling
        )

    def between(
        self,
        name: str,
        lower: Expr,
        upper: Expr,
        *,
        prior: Prior = _UNIFORM,
        starts: Sequence[float] = (0.5,),
        about: str = "",
        keep_prior: bool = False,
        closed: bool = False,
    ) -> Expr:
        """A parameter between two bounds, which it may equal if ``closed``."""
        about = about or f"its place between {_show(lower)} and {_show(upper)}"
        return self._add(
            name, lower, upper, lower, upper - lower, 1.0, prior, starts, about, keep_prior, closed
        )

    def derived(self, name: str, value: Expr) -> Expr:
        """A parameter that follows from the others, and is reported with them."""
        fixed_value = self.fixed(name)
        if fixed_value is None:
            if isinstance(self._choose(self._prefix + name, False), Prior) and self._is_ruled(name):
                raise SpecError(
                    f"{self._prefix + name} follows from the persistence or the variance target, "
                    "so it cannot have a prior. Leave that out."
                )
            self._declared.derived.append(self._prefix + name)
            return self._record(name, tensor(value))
        self.require(
            1e-8 - abs(fixed_value - value), f"{name} must agree with the others; leave it out"
        )
        return self._record(name, fixed_value)

    def require(self, margin: Expr, message: str) -> None:
        """Admit only parameters for which ``margin`` is positive."""
        where = f"{self._prefix.rstrip('.')}: " if self._prefix else ""
        self._declared.requirements.append(Requirement(tensor(margin), where + message))

    def _part(self, prefix: str, *, own_data: bool) -> "Space":
        """The space of one regime or one asset, whose names start with ``prefix``."""
        return replace(self, _prefix=prefix, _data_prefix=prefix if own_data else "")

    def _with_intercept(self, name: str, weight: Expr = 1.0, exponent: Expr = 1) -> "Space":
        return replace(
            self, _intercept=Intercept(name, weight, exponent, self._intercept.is_wanted)
        )

    def _without_intercept(self) -> "Space":
        """For an equation whose level is set by others, and which must then be stationary."""
        return replace(self, stationary=True, _intercept=Intercept(is_wanted=False))

    def _ceiling(self) -> float:
        """The most that the persistence may be. Whoever asks must keep to it."""
        self._declared.capped.add(self._prefix)
        return self._long_run.ceiling

    def _too_persistent(self) -> str:
        if (ceiling := self._long_run.ceiling) < 1:
            return f"the persistence must be below max_persistence, {ceiling:g}"
        return "the persistence must be below 1 (stationary=False lifts that)"

    def _persistence(self, lowest: Expr, given: Expr = None) -> Expr | None:
        """The persistence, if it is a parameter. ``given`` is its value if nothing is left free."""
        if not self._long_run.names_persistence:
            return None
        if given is not None:
            if self.stationary:
                self.require(self._long_run.ceiling - given, self._too_persistent())
            return self.derived(PERSISTENCE, given)
        if not self.stationary:
            return self.above(PERSISTENCE, lowest, starts=(0.5, 0.8, 0.95), ceiling=3)
        starts = (0.5, 0.9, 0.98, 0.997)
        return self.between(
            PERSISTENCE, lowest, self._long_run.ceiling, prior=beta_prior(4, 1), starts=starts
        )

    def _without_persistence(self) -> "Space":
        return replace(self, _long_run=replace(self._long_run, names_persistence=False))

    def _is_ruled(self, name: str) -> bool:
        rules = self._long_run
        return rules.names_persistence or (rules.is_targeted and name == self._intercept.name)

    def _seldom_above_one(self, name: str, starts: Sequence[float]) -> Expr:
        """As ``above(name, closed=True)``, in coordinates that close in on 1 before passing it."""
        value, free = self.above(name, starts=starts, closed=True), self._declared.free
        if self.fixed(name) is None and free[-1].region == "positive":
            free[-1] = replace(free[-1], region="soft interval")
        return value

    def _statistic(self, name: str) -> Expr:
        return self._tape.constant(self._data_prefix + name)

    def _record(self, name: str, value: Expr) -> Expr:
        if (full_name := self._prefix + name) in self._declared.values:
            raise SpecError(
                f"The parameter {full_name} is declared twice. The mean, the variance and the "
                "innovation share one set of names, so give yours another."
            )
        self._declared.values[full_name] = value
        return value

    def _add(
        self,
        name: str,
        lower: Expr,
        upper: Expr,
        origin: Expr,
        width: Expr,
        unit: Expr,
        default: Prior,
        starts: Sequence[float],
        about: str,
        keep_prior: bool,
        closed: bool = False,
        ceiling: float = math.inf,
    ) -> Expr:
        if name == self._intercept.name and not self._intercept.is_wanted:
            return None
        is_intercept = name == self._intercept.name and not self._is_first_format
        if is_intercept and self._shift is not None:
            # The variance must be positive, whatever the intercept's sign. A default prior, and
            # with it the bounds, are those of the intercept for centred regressors.
            self._declared.intercepts[self._prefix] = self._prefix + name
            origin = origin - self._intercept.weight * self._shift
            if not self.has_default_prior(name, keep_prior=keep_prior):
                lower = upper = None
        if (fixed_value := self.fixed(name)) is not None:
            slack = _ROUNDING if closed else 0.0
            if lower is not None:
                side = "at least" if closed else "above"
                self.require(fixed_value - lower + slack, f"{name} must be {side} {_show(lower)}")
            if upper is not None:
                side = "at most" if closed else "below"
                self.require(upper - fixed_value + slack, f"{name} must be {side} {_show(upper)}")
            return self._record(name, fixed_value)

        if self._long_run.is_targeted and name == self._intercept.name:
            return self._declared.targeted.setdefault(
                self._prefix, self.derived(name, placeholder())
            )

        full_name = self._prefix + name
        choice = self._choose(full_name, keep_prior)
        if isinstance(choice, Prior) and any(map(math.isfinite, choice._support)):
            had = (lower is None, upper is None)
            lower, upper = self._cut(full_name, choice, lower, upper)
            origin = upper if lower is None else lower
            width = -width if lower is None else width if upper is None else upper - lower
            if had != (lower is None, upper is None):
                starts, ceiling = (0.02, 0.1, 0.5, 0.9), math.inf
        bounds = (lower is not None) + (upper is not None)
        region: Region = ("real", "positive", "interval")[bounds]  # type: ignore[assignment]
        value, fraction = placeholder(), placeholder()
        share, inverse, exponent = fraction, (value - origin) / width, self._intercept.exponent
        if is_intercept and choice == "default" and not is_number(exponent, 1):
            share, inverse = fraction**exponent, inverse ** (1 / exponent)
        self._tape.define(value, origin + width * share)
        self._declared.free.append(
            Free(
                full_name, value, fraction, inverse, region, tensor(width), tensor(unit),
                default, choice, tuple(starts), ceiling, about, (lower, upper),
            )
        )  # fmt: skip
        return self._record(name, value)

    def _cut(self, name: str, prior: Prior, lower: Expr, upper: Expr) -> tuple[Expr, Expr]:
        """The bounds within a prior's support, so that its edge is no wall for the sampler."""
        if math.isfinite(prior._support[0]):
            edge = self._tape.constant(f"prior:{name}:lower")
            lower = edge if lower is None else pt.maximum(lower, edge)
        if math.isfinite(prior._support[1]):
            edge = self._tape.constant(f"prior:{name}:upper")
            upper = edge if upper is None else pt.minimum(upper, edge)
        if lower is not None and upper is not None:
            self._declared.requirements.append(
                Requirement(
                    upper - lower, f"the prior of {name} lies outside its admissible region"
                )
            )
        return lower, upper


def _show(bound: Expr) -> str:
    return f"{bound:g}" if isinstance(bound, int | float) else "the limit set by the others"
