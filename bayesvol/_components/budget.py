"""Non-negative coefficients that share a persistence below 1."""

from collections.abc import Mapping, Sequence

import pytensor.tensor as pt

from bayesvol._components.component import Expr, is_number
from bayesvol._components.priors import Prior, beta_prior, lognormal_prior
from bayesvol._components.space import Space

_SHARE = "its share of the persistence that is left"


class Budget:
    """Declares coefficients so that their total persistence stays below 1.

    It works by stick-breaking: each coefficient takes a share of the persistence that is left.
    Declare the shocks first and the lagged variances last. The last share then measures how close
    the model is to a unit root, which the data determine almost independently of the rest.

    Parameters
    ----------
    space
        Where the coefficients are declared. If it is not stationary, there is no limit.
    weights
        The persistence that one unit of each coefficient adds, by name.
    floors
        Lower bounds other than 0 that are known before any coefficient is.
    exhaust
        Make the persistence exactly 1: the last free coefficient takes all that is left.

    Attributes
    ----------
    left
        One, or the model's limit, minus the persistence handed out so far.
    """

    def __init__(
        self,
        space: Space,
        weights: Mapping[str, Expr],
        *,
        floors: Mapping[str, Expr] | None = None,
        exhaust: bool = False,
    ) -> None:
        self._space, self._weights, self._floors = space, weights, floors or {}
        self._limited = self._is_bounded = space.stationary or exhaust
        self._shock_load: Expr = 0.0
        promised: Expr = 0.0
        for name, weight in weights.items():
            fixed = space.fixed(name)
            promised += weight * (self._floors.get(name, 0.0) if fixed is None else fixed)
        free = [name for name in weights if space.fixed(name) is None]
        self._total: Expr = 1.0 if exhaust else space._ceiling()
        stated = None if exhaust else space._persistence(promised, None if free else promised)
        if exhaust and not free:
            space.require(1e-8 - abs(1 - promised), f"{' + '.join(weights)} must be 1")
        elif self._limited:
            space.require(self._total - promised, space._too_persistent())
        if stated is not None:
            self._total, self._limited, exhaust = stated, True, True
        self._remainder = free[-1] if exhaust and free else None
        self.left: Expr = self._total - promised

    def shock(
        self,
        name: str,
        *,
        floor: Expr = None,
        prior: Prior | None = None,
        starts: Sequence[float] = (),
    ) -> Expr:
        """The coefficient of a lagged shock, at least ``floor``.

        ``prior`` and ``starts`` are those of its share of the persistence that is left.
        """
        floor = self._floors.get(name, 0.0) if floor is None else floor
        prior = prior or beta_prior(1, 3)
        starts = starts or ([0.02, 0.06, 0.2] if len(self._weights) <= 3 else [0.03, 0.1])
        if self._limited:
            about = _SHARE if is_number(floor, 0) else f"{_SHARE}, counted from its lower bound"
            value = self._take(name, floor, prior, starts, about)
        else:
            value = self._take_freely(name, floor, Prior("Gamma", alpha=1, beta=3), starts)
        self._shock_load += self._weights[name] * (value - floor)
        return value

    def share(self, name: str, prior: Prior, starts: Sequence[float], about: str = _SHARE) -> Expr:
        """A coefficient with a prior and starts of its own for its share of what is left."""
        return self._take(name, 0.0, prior, starts, about)

    def memory(self, names: Sequence[str]) -> list[Expr]:
        """The coefficients of the lagged variances."""
        values = []
        for name in names:
            is_last = name == names[-1]
            prior = beta_prior(4, 1) if is_last else beta_prior(1, 1)
            starts = [0.5, 0.9, 0.98, 0.997] if is_last else [0.1, 0.5, 0.9]
            if self._limited:
                values.append(self._take(name, 0.0, prior, starts))
                continue
            # Beyond 1 the variance explodes whatever the shocks are.
            if self._space.has_default_prior(name):
                values.append(self._space.between(name, 0, 1, prior=prior, starts=starts))
            else:
                values.append(self._space._seldom_above_one(name, [*starts, 0.75]))
            if self._space.fixed(name) is None:
                self.left -= self._weights[name] * values[-1]
        return values

    def intercept(self, name: str = "omega", *, power: Expr = 2.0) -> Expr:
        """The positive intercept of a recursion in volatility to the ``power``. Declare it last.

        Far from a unit root the data fix ``omega / (1 - persistence)``; close to one they fix omega
        itself. omega is therefore measured against a scale that moves between the two cases, which
        keeps ridges out of the posterior. The default prior is on that ratio, expressed as a ratio
        of variances so that it means the same at any power.
        """
        unit = self._space.scale**power
        floor = (0.15 * self._shock_load) ** 2 + 1e-3**2
        gap = self.left if is_number(self._total, 1) else self.left + 1 - self._total
        blend = pt.sqrt(gap**2 + floor)
        if not self._is_bounded:
            # Past the unit root the blend must go on falling.
            blend = (gap + pt.sqrt(gap**2 + 4 * floor)) / 2
        return self._space._with_intercept(name, exponent=power / 2).above(
            name,
            width=unit * blend,
            unit=unit,
            prior=lognormal_prior(0.4, 1.5),
            starts=(0.3, 0.9),
            about="its ratio to the value that gives the data's level of variance",
        )

    def _take(
        self, name: str, floor: Expr, prior: Prior, starts: Sequence[float], about: str = _SHARE
    ) -> Expr:
        if self._space.fixed(name) is not None:
            return self._space.above(name, floor, closed=True)
        weight = self._weights[name]
        most = floor + self.left / weight
        if name == self._remainder:
            value = self._space.derived(name, most)
        else:
            value = self._space.between(name, floor, most, prior=prior, starts=starts, about=about)
        self.left -= weight * (value - floor)
        return value

    def _take_freely(self, name: str, floor: Expr, prior: Prior, starts: Sequence[float]) -> Expr:
        value = self._space.above(name, floor, prior=prior, starts=starts, closed=True)
        if self._space.fixed(name) is None:
            self.left -= self._weights[name] * (value - floor)
        return value
