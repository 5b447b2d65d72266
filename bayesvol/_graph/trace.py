"""A model's likelihood, traced once, and the programs that are read off the trace."""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.component import Expr
from bayesvol._components.space import Space
from bayesvol._components.tape import (
    Alias,
    Convolution,
    Definitions,
    Final,
    Lag,
    Tape,
    Total,
    placeholder,
    placeholders_in_use,
    reached,
    tensor,
)
from bayesvol._data.roles import REGRESSOR_ROLES
from bayesvol._graph.program import Program
from bayesvol._graph.specification import Specification, group_of


class Trace:
    """The step at any parameters. It does not depend on priors or on what is fixed."""

    def __init__(self, spec: Specification) -> None:
        self.tape = tape = Tape()
        space = Space(tape, lambda name: True, lambda name, keep: "flat")
        self.par = spec.declare(space)
        self.step = spec.step(self.par, tape)
        self.requirements = space._declared.requirements
        self.names = _in_summary_order(list(space._declared.values), spec.order(self.par))
        self.parameters = [space._declared.values[name] for name in self.names]

        scored = tape.observe("position") >= tape.constant("unscored")
        self._total = tape.total(pt.switch(scored, self.step.outputs["log_likelihood"], 0.0))
        self.constants = {k: v for k, v in tape.constants.items() if not k.startswith("value:")}
        self.inputs = self.parameters + list(self.constants.values())

    @cached_property
    def admissible(self) -> Expr:
        return pt.mul(tensor(1.0), *(x.margin > 0 for x in self.requirements)) > 0

    def guard(self, log_likelihood: Expr) -> Expr:
        """Minus infinity wherever the parameters are inadmissible or the value is not finite."""
        return pt.switch(self.admissible & (abs(log_likelihood) < np.inf), log_likelihood, -np.inf)

    @cached_property
    def state(self) -> list[Expr]:
        """What is carried from date to date: the lags, and averages frozen at the start."""
        results = [*self.step.outputs.values(), *(x.value for x in self.step.series)]
        used, kinds = (
            set(placeholders_in_use(results, self.tape.definitions)),
            Lag | Convolution | Total,
        )
        return [x for x, m in self.tape.definitions.items() if x in used and isinstance(m, kinds)]

    @cached_property
    def has_long_lags(self) -> bool:
        return any(isinstance(self.tape.definitions[x], Convolution) for x in self.state)

    @cached_property
    def used(self) -> set[Expr]:
        """Every variable that the likelihood depends on."""
        return set(reached([self.guard(self._total)], self.tape.definitions))

    @cached_property
    def stepwise(self) -> list[str]:
        """The parameters that enter only through comparisons, so that they have no gradient."""
        definitions, total = self.tape.definitions, [self._total]
        smooth = set(reached(total, definitions, lambda x: x.dtype != "bool"))
        if smooth.issuperset(self.parameters):
            return []
        rough = set(reached(total, definitions)) - smooth
        return [name for name, x in zip(self.names, self.parameters, strict=True) if x in rough]

    def likelihood(self) -> Program:
        """Parameters -> the log-likelihood and its gradient."""
        return Program(
            self.tape.definitions,
            self.inputs,
            [self.guard(self._total)],
            list(self.tape.series.values()),
            objective=self._total,
            wrt=self.parameters,
        )

    def likelihood_alone(self) -> Program:
        return replace(self.likelihood(), wrt=[])

    def likelihood_of_all(self) -> Program:
        """The same where every date is scored, without the gradient or the test on each date."""
        definitions, total = dict(self.tape.definitions), placeholder()
        definitions[total] = Total(self.step.outputs["log_likelihood"])
        return Program(definitions, self.inputs, [self.guard(total)], [*self.tape.series.values()])

    def end_states(self) -> Program:
        """Parameters -> the state before the first date, and after the last."""
        definitions = dict(self.tape.definitions)
        first = [getattr(definitions[x], "presample", x) for x in self.state]
        last = self._last_state(definitions)
        return Program(definitions, self.inputs, first + last, list(self.tape.series.values()))

    def filter(self) -> Program:
        """Parameters and a state -> every output on every date, and the last state."""
        definitions, state = self._resumed()
        paths, series = list(self.step.outputs.values()), list(self.tape.series.values())
        return Program(
            definitions, self.inputs + state, self._last_state(definitions), series, paths
        )

    @property
    def simulated(self) -> dict[str, Expr]:
        """The paths that ``simulate`` gives."""
        outputs = {name: self.step.outputs[name] for name in self.step.simulated}
        return {name: self.tape.series[name] for name in self.step.series_names} | outputs

    @property
    def exogenous(self) -> list[str]:
        """The series that a simulation is given, before the shocks."""
        given = (name for name, x in self.tape.series.items() if x not in self.step.shocks)
        return [name for name in given if name not in self.step.series_names]

    def simulate(self) -> Program:
        """As ``filter``, with each return made from a shock instead of read.

        A hidden log variance is one number in its state, in place of the probabilities.
        """
        hidden = self.step.hidden
        memory = [hidden.drawn if hidden and x is hidden.predicted else x for x in self.state]
        definitions, state = self._resumed(memory)
        if hidden:
            definitions[self.step.outputs["volatility"]] = Alias(pt.exp(hidden.drawn / 2))
        for observed in self.step.series:
            definitions[self.tape.series[observed.name]] = Alias(observed.value)
        series = [self.tape.series[name] for name in self.exogenous] + list(self.step.shocks)
        last = self._last_state(definitions, memory)
        return Program(
            definitions, self.inputs + state, last, series, list(self.simulated.values())
        )

    def replicate(self) -> Program:
        """As ``filter``, with shocks too: the returns that they would give after the real ones."""
        series = [*self.tape.series.values(), *self.step.shocks]
        return replace(self.filter(), series=series, paths=[x.value for x in self.step.series])

    def hindsight(self) -> Program:
        """The pass back over residuals, latest first, that smooths a hidden log variance."""
        hidden = self.step.hidden
        assert hidden
        definitions, state = self._resumed([hidden.later])
        del definitions[hidden.residual]
        last = self._last_state(definitions, [hidden.later])
        paths = list(hidden.looking_back.values())
        return Program(definitions, self.inputs + state, last, [hidden.residual], paths)

    def _resumed(self, memory: list[Expr] | None = None) -> tuple[Definitions, list[Expr]]:
        definitions, inputs = dict(self.tape.definitions), []
        for x in memory or self.state:
            meaning = definitions[x]
            if isinstance(meaning, Lag | Convolution):
                inputs.append(placeholder(meaning.presample.type.shape))
                definitions[x] = replace(meaning, presample=inputs[-1])
            else:
                inputs.append(x)
        return definitions, inputs

    def _last_state(self, definitions: Definitions, memory: list[Expr] | None = None) -> list[Expr]:
        last = []
        for x in memory or self.state:
            meaning = definitions[x]
            if isinstance(meaning, Lag | Convolution):
                last.append(placeholder(meaning.presample.type.shape))
                definitions[last[-1]] = Final(x)
            else:
                last.append(x)
        return last


def _in_summary_order(names: list[str], groups: list[str]) -> list[str]:
    def key(name: str) -> tuple[int, list[int]]:
        group = group_of(name)
        lags = [] if group.endswith(REGRESSOR_ROLES) else re.findall(r"\d+", name[len(group) :])
        return groups.index(group) if group in groups else len(groups), [int(lag) for lag in lags]

    return sorted(names, key=key)
