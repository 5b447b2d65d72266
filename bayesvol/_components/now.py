"""The date at which an equation is written, and its view of the past."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import pytensor.tensor as pt
from pytensor.graph import Constant, ancestors, graph_replace, vectorize_graph

from bayesvol._components.component import Expr
from bayesvol._components.innovations.law import Law
from bayesvol._components.innovations.special import TINY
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
        return self._tape.weighted_lags(coefficients, term, self._before_sample(term, presample))

    def history(self, term: Expr, count: int, *, presample: Expr = None) -> list[Expr]:
        """``term`` one to ``count`` dates earlier, latest first.

        Before the sample it is ``presample``. By default that is ``term`` with y and e at 0, s at
        ``scale``, and regressors at their averages.
        """
        return self._tape.lags(term, count, self._before_sample(term, presample))

    def _before_sample(self, term: Expr, presample: Expr) -> Expr:
        first = tensor(term if presample is None else presample)
        values = {self.y: tensor(0.0), self.e: tensor(0.0), self.s: self.scale}
        return _replaced(first, values | self.x._averages(first))

    def _refuse_unlagged(self, equation: Expr, family: str) -> None:
        if {self.y, self.e} & set(ancestors([equation])):
            raise SpecError(
                f"{family}.step uses today's return or residual, which are not known yet. Put them "
                "inside now.lag(...) or now.lags(...)."
            )


class Now:
    """The variables that ``Variance.step`` receives, from which it builds the variance equation.

    The attributes stand for one date's values. They enter an equation only through ``lag`` and
    ``lags``, which also apply the model's start rule. Under ``missing="skip"``, those two give a
    term its conditional expectation on a date without a return.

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
        level_of: Callable[[Expr], Expr],
        first_variance: Expr,
        sample_residual: Expr | None,
        pin: Callable[[Expr], Expr],
        source: Any,
    ) -> None:
        self.e, self.level, self.s, self.h = e, level, volatility, variance
        self.z, self.law, self.scale = e / volatility, law, scale
        self._tape, self._pin, self._source, self._level_of = tape, pin, source, level_of
        self._first_level, self._first_variance = level_of(first_variance), first_variance
        self._residual, self._volatility, self._sample_residual = e, volatility, sample_residual
        self._levels = [level]
        # Further recursions that must stay positive, and whatever else the step gives out.
        self._paths: dict[str, Expr] = {}
        self._outputs: dict[str, Expr] = {}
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
        if not len(coefficients):
            return 0
        return self._tape.weighted_lags(coefficients, *self._lagged(term, presample, backcast))

    def history(
        self, term: Expr, count: int, *, presample: Expr = None, backcast: Expr = None
    ) -> list[Expr]:
        """``term`` one to ``count`` dates earlier, latest first."""
        if not count:
            return []
        source, first = self._lagged(term, presample, backcast)
        return self._tape.lags(source, count, first)

    def long_lags(self, weights: Expr, term: Expr) -> Expr:
        """As ``lags``, for a PyTensor vector of hundreds of weights."""
        return self._tape.convolve(weights, *self._lagged(term))

    def recurrence(self, factor: Expr, term: Expr) -> Expr:
        """The vector of weights ``x[k] = factor[k] * x[k - 1] + term[k]``, from zero."""
        return self._tape.recurrence(factor, term)

    def path(self, name: str, equation: Callable[[Expr], Expr]) -> Expr:
        """A second positive recursion, which starts where the level does and is reported by name.

        ``equation`` gets the recursion's own value, to take lags of.
        """
        self._paths[name] = self._state(lambda value: self._pin(equation(value)))
        return self._paths[name]

    def _state(self, equation: Callable[[Expr], Expr]) -> Expr:
        """A recursion of any sign in the level's units, equal to the level before the sample."""
        self._levels.append(value := placeholder())
        return self._tape.define(value, equation(value))

    def _report(self, name: str, value: Expr) -> Expr:
        self._outputs[name] = value
        return value

    def _over(self, variance: Expr) -> "Now":
        """The same date for a recursion in h, in units of a ``_state``."""
        now, root = copy(self), pt.sqrt(variance)
        now.e, now.s, now.h = self.e / root, self.s / root, self.h / variance
        now.level = now.h
        return now

    def _lagged(
        self, term: Expr, presample: Expr = None, backcast: Expr = None
    ) -> tuple[Expr, Expr]:
        """What a lag of ``term`` takes in on each date, and what it holds on the first."""
        if presample is None:
            presample = term if backcast is None or self._sample_residual is not None else backcast
        return self._seen_or_expected(tensor(term)), self._before_sample(presample)

    def _seen_or_expected(self, term: Expr) -> Expr:
        """``term``, or its mean over the shock if today's return is missing.

        A quadrature gives that mean once, at the data's level. Three shocks show how the term
        scales from there to today's level. That is exact for a function of z times one of the
        level, plus another of the level.
        """
        if self._tape.is_seen is None or self._residual not in (leaves := set(ancestors([term]))):
            return term
        steady, z = set(self._tape.constants.values()), placeholder()
        varying = [x for x in leaves - steady if not (x.owner or isinstance(x, Constant))]
        values = dict.fromkeys(varying, tensor(1.0)) | {self._residual: self.scale * z}
        usual = _replaced(term, values | dict.fromkeys(self._levels, self._level_of(self.scale**2)))

        def probed(at: Callable[[float], Expr]) -> list[Expr]:
            gain, loss, crash = map(at, (1.0, -1.0, -2.0))
            return [(gain + loss) / 2, gain - loss, crash - (gain + loss) / 2]

        then = probed(lambda x: _replaced(usual, {z: tensor(x)}))
        today = probed(lambda x: _replaced(term, {self._residual: self._volatility * x}))
        rest = self.law.expect(lambda nodes: vectorize_graph(usual, {z: nodes})) - then[0]
        factor = rest / (then[1] ** 2 + then[2] ** 2 + TINY)
        expected = today[0] + factor * then[1] * today[1] + factor * then[2] * today[2]
        return pt.switch(self._tape.is_seen, term, expected)

    def _refuse_unlagged(self, equation: Expr, family: str) -> None:
        if {self.e, self.level} & set(ancestors([equation])):
            raise SpecError(
                f"{family}.step uses today's residual or variance, which are not known yet. "
                "Put them inside now.lag(...) or now.lags(...)."
            )

    def _before_sample(self, term: Expr) -> Expr:
        term = tensor(term)

        def at(residual: Expr) -> Expr:
            values = dict.fromkeys(self._levels, self._first_level) | {self._residual: residual}
            return _replaced(term, values | self.x._averages(term))

        if self._residual not in ancestors([term]):
            return at(self._residual)
        if self._sample_residual is not None:
            return self._tape.average(at(self._sample_residual))
        shock = pt.sqrt(self._first_variance)
        return (at(shock) + at(-shock)) / 2
