"""The date at which an equation is written, and its view of the past."""

from collections.abc import Callable, Sequence
from functools import cached_property

import pytensor.tensor as pt
from pytensor.graph import ancestors, graph_replace

from bayesvol._components.component import Expr
from bayesvol._components.innovations.law import Law
from bayesvol._components.tape import Tape, placeholder, tensor
from bayesvol._errors import SpecError


class Regressors:
    """Today's value of each column of one role, by name."""

    def __init__(self, tape: Tape, role: str) -> None:
        self._tape, self._role = tape, role
        self._read: set[Expr] = set()

    def __getitem__(self, column: str) -> Expr:
        value = self._tape.observe(f"{self._role}[{column}]")
        self._read.add(value)
        return value

    # Python would otherwise iterate for ever, over the columns 0, 1, 2 and so on.
    __iter__ = None

    def _averages(self, term: Expr) -> dict[Expr, Expr]:
        """For those in ``term``, what stands in for them before the sample."""
        return {x: self._tape.average(x) for x in ancestors([term]) if x in self._read}


def _replaced(term: Expr, values: dict[Expr, Expr]) -> Expr:
    if term in values or not values:
        return values.get(term, term)
    return graph_replace(term, values, strict=False)


class MeanNow:
    """The variables that ``Mean.step`` receives, from which it builds the mean equation.

    Attributes
    ----------
    y, e, z
        The return net of the regression on ``x_mean``, the residual, and the residual divided by
        the volatility. They enter an equation only through ``lag``, ``lags`` and ``history``.
    h, s
        The conditional variance and its square root, which are known a date ahead.
    x
        The columns of ``x_mean``, as in ``now.x["rate"]``. A column that the equation reads gets no
        automatic coefficient.
    scale
        The standard deviation of the data, or the model's ``scale``.
    """

    def __init__(self, tape: Tape, *, y: Expr, e: Expr, volatility: Expr, scale: Expr) -> None:
        self.y, self.e, self.z, self.s, self.h = y, e, e / volatility, volatility, volatility**2
        self.x, self.scale, self._tape = Regressors(tape, "x_mean"), scale, tape

    def lag(self, term: Expr, *, presample: Expr = None) -> Expr:
        """``term`` one date earlier. See ``history`` for ``presample``."""
        return self.history(term, 1, presample=presample)[0]

    def lags(self, coefficients: Sequence[Expr], term: Expr, *, presample: Expr = None) -> Expr:
        """The sum of ``coefficients[i]`` times ``term``, ``i + 1`` dates earlier."""
        past = self.history(term, len(coefficients), presample=presample)
        return sum(c * x for c, x in zip(coefficients, past, strict=True))

    def history(self, term: Expr, count: int, *, presample: Expr = None) -> list[Expr]:
        """``term`` one to ``count`` dates earlier, latest first.

        Before the sample it is ``presample``. By default that is ``term`` with y and e at 0, s at
        ``scale``, and regressors at their averages.
        """
        first = tensor(term if presample is None else presample)
        values = {self.y: tensor(0.0), self.e: tensor(0.0), self.s: self.scale}
        return self._tape.lags(term, count, _replaced(first, values | self.x._averages(first)))

    def _refuse_unlagged(self, equation: Expr, family: str) -> None:
        if {self.y, self.e} & set(ancestors([equation])):
            raise SpecError(
                f"{family}.step uses today's return or residual, which are not known yet. Put them "
                "inside now.lag(...) or now.lags(...)."
            )


class Now:
    """The variables that ``Variance.step`` receives, from which it builds the variance equation.

    The attributes stand for one date's values. They enter an equation only through ``lag`` and
    ``lags``, which also apply the model's start rule.

    Attributes
    ----------
    e, z
        The residual, and the residual divided by the volatility.
    h, s
        The conditional variance, and its square root.
    level
        The quantity that the recursion is in: h, a power of s, or ln h.
    law
        The distribution of z.
    x
        The columns of ``x_variance``, as in ``now.x["vix"]``. They are known a date ahead, so they
        need no lag. A column that the equation reads gets no automatic coefficient.
    scale
        The standard deviation of the data, or the model's ``scale``.
    """

    def __init__(
        self,
        tape: Tape,
        law: Law,
        *,
        e: Expr,
        level: Expr,
        volatility: Expr,
        variance: Expr,
        scale: Expr,
        first_level: Expr,
        first_variance: Expr,
        sample_residual: Expr | None,
        pin: Callable[[Expr], Expr],
    ) -> None:
        self.e, self.level, self.s, self.h = e, level, volatility, variance
        self.z, self.law, self.scale = e / volatility, law, scale
        self._tape, self._pin = tape, pin
        self._first_level, self._first_variance = first_level, first_variance
        self._sample_residual = sample_residual
        self._levels = [level]
        self._paths: dict[str, Expr] = {}
        self.x = Regressors(tape, "x_variance")

    @cached_property
    def score(self) -> Expr:
        """The derivative of the log-likelihood in the log volatility, ``-z f'(z) / f(z) - 1``."""
        return self.law.score(self.z)

    def lag(self, term: Expr, *, presample: Expr = None) -> Expr:
        """``term`` one date earlier. See ``lags`` for ``presample``."""
        return self.history(term, 1, presample=presample)[0]

    def lags(
        self,
        coefficients: Sequence[Expr],
        term: Expr,
        *,
        presample: Expr = None,
        backcast: Expr = None,
    ) -> Expr:
        """The sum of ``coefficients[i]`` times ``term``, ``i + 1`` dates earlier.

        Before the sample, ``term`` takes the value that the start rule gives it. ``presample``
        replaces that value under every rule, and ``backcast`` under the rules that do not average
        over the sample.
        """
        past = self.history(term, len(coefficients), presample=presample, backcast=backcast)
        return sum(c * x for c, x in zip(coefficients, past, strict=True))

    def history(
        self, term: Expr, count: int, *, presample: Expr = None, backcast: Expr = None
    ) -> list[Expr]:
        """``term`` one to ``count`` dates earlier, latest first."""
        if presample is None:
            presample = term if backcast is None or self._sample_residual is not None else backcast
        return self._tape.lags(term, count, self._before_sample(presample)) if count else []

    def long_lags(self, weights: Expr, term: Expr) -> Expr:
        """As ``lags``, for a PyTensor vector of hundreds of weights."""
        presample = self._before_sample(term)
        return self._tape.convolve(weights, term - presample) + presample * weights.sum()

    def recurrence(self, factor: Expr, term: Expr) -> Expr:
        """The vector of weights ``x[k] = factor[k] * x[k - 1] + term[k]``, from zero."""
        return self._tape.recurrence(factor, term)

    def path(self, name: str, equation: Callable[[Expr], Expr]) -> Expr:
        """A second positive recursion, which starts where the level does and is reported by name.

        ``equation`` gets the recursion's own value, to take lags of.
        """
        value = self._paths[name] = placeholder()
        self._levels.append(value)
        return self._tape.define(value, self._pin(equation(value)))

    def _refuse_unlagged(self, equation: Expr, family: str) -> None:
        if {self.e, self.level} & set(ancestors([equation])):
            raise SpecError(
                f"{family}.step uses today's residual or variance, which are not known yet. "
                "Put them inside now.lag(...) or now.lags(...)."
            )

    def _before_sample(self, term: Expr) -> Expr:
        term = tensor(term)

        def at(residual: Expr) -> Expr:
            values = dict.fromkeys(self._levels, self._first_level) | {self.e: residual}
            return _replaced(term, values | self.x._averages(term))

        if self.e not in ancestors([term]):
            return at(self.e)
        if self._sample_residual is not None:
            return self._tape.average(at(self._sample_residual))
        shock = pt.sqrt(self._first_variance)
        return (at(shock) + at(-shock)) / 2
