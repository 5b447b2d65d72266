"""A tape unrolled over time with ``pytensor.scan``. This is the definition of every model."""

from collections.abc import Callable, Mapping, Sequence

import pytensor
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from bayesvol._components.component import Expr
from bayesvol._components.tape import (
    Alias,
    Convolution,
    Definitions,
    Final,
    Lag,
    Recurrence,
    Total,
    placeholder,
    placeholders_in_use,
    tensor,
)


class Unrolled:
    """Turns expressions on a tape into ordinary PyTensor graphs.

    ``inputs`` holds what is the same on all dates, and ``series`` a vector for each observed
    series. Only the recursion itself runs inside a scan; everything else is vectorised over the
    dates.
    """

    def __init__(
        self, definitions: Definitions, inputs: Mapping[Expr, Expr], series: Mapping[Expr, Expr]
    ) -> None:
        self._definitions = {x: meaning for x, meaning in definitions.items() if x not in inputs}
        self._values, self._paths = dict(inputs), dict(series)
        self._series = list(series)
        self._finals: dict[Expr, Expr] = {}
        self._varying: dict[Expr, bool] = {}

    def value(self, expression: Expr) -> Expr:
        """An expression that is the same on every date."""
        variable = tensor(expression)
        if variable not in self._values:
            self._values[variable] = self._compute(variable)
        return self._values[variable]

    def paths(self, expressions: Sequence[Expr]) -> list[Expr]:
        """Expressions on every date."""
        self._scan(expressions)
        leaves: dict[Expr, Expr] = {}

        def leaf(variable: Expr) -> Expr:
            if not self._varies(variable):
                return self.value(variable)
            stand_in = placeholder(variable.type.shape)
            leaves[stand_in] = self._paths[variable]
            return stand_in

        one_date = self._rebuild(expressions, leaf)
        length = self._paths[self._series[0]].shape[0]
        return [
            _vectorise(x, leaves)
            if self._varies(original)
            else pt.broadcast_to(x, (length, *x.type.shape))
            for x, original in zip(one_date, expressions, strict=True)
        ]

    def _compute(self, variable: Expr) -> Expr:
        match self._definitions.get(variable):
            case Alias(value):
                return self.value(value)
            case Total(value):
                return self.paths([value])[0].sum(axis=0)
            case Final(memory):
                self._scan([memory])
                return self._finals[memory]
            case Recurrence(factor, term):
                terms = self.value(term)
                weights = pytensor.scan(
                    lambda a, b, previous: a * previous + b,
                    sequences=[self.value(factor) * pt.ones_like(terms), terms],
                    outputs_info=[tensor(0.0)],
                    return_updates=False,
                )
                return pt.specify_shape(weights, variable.type.shape)
        return _with_inputs(variable, self.value)

    def _scan(self, expressions: Sequence[Expr]) -> None:
        """Run the recursions that ``expressions`` need and that have not been run."""
        used = set(placeholders_in_use(expressions, self._definitions))
        needed = {
            x: m
            for x, m in self._definitions.items()
            if x in used and isinstance(m, Lag | Convolution)
        }
        starts = {x: self.value(meaning.presample) for x, meaning in needed.items()}
        weights = {
            x: self.value(m.weights) for x, m in needed.items() if isinstance(m, Convolution)
        }
        memories = {x: meaning for x, meaning in needed.items() if x not in self._paths}
        if not memories:
            return
        sources = [meaning.source for meaning in memories.values()]
        known, invariants = [x for x in self._paths if x in used] or self._series[:1], []
        self._rebuild(sources, lambda x: x if self._varies(x) else invariants.append(x) or x)  # type: ignore[func-returns-value]
        long = [x for x in memories if x in weights]

        def step(*arguments: Expr) -> list[Expr]:
            values = iter(arguments)
            today = {x: next(values) for x in known}
            remembered = {x: next(values) for x in memories}
            today |= {x: next(values) for x in invariants} | remembered
            today |= {x: pt.dot(next(values)[::-1], remembered[x]) for x in long}
            latest = dict(zip(memories, self._rebuild(sources, today.__getitem__), strict=True))
            latest |= {x: pt.concatenate([remembered[x][1:], latest[x][None]]) for x in long}
            return [
                pt.specify_shape(latest[x], starts[x].type.shape)
                if latest[x].ndim
                else latest[x] + 0.0
                for x in memories
            ] + [today[x] for x in long]

        results = pytensor.scan(
            step,
            sequences=[self._paths[x] for x in known],
            outputs_info=[starts[x] for x in memories] + [None] * len(long),
            non_sequences=[self.value(x) for x in invariants] + [weights[x] for x in long],
            return_updates=False,
        )
        results = results if isinstance(results, list) else [results]
        for x, after in zip(memories, results, strict=False):
            before = pt.concatenate([starts[x][None], after[:-1]])
            self._finals[x] = after[-1]
            self._paths[x] = pt.specify_shape(before, (None, *starts[x].type.shape))
        self._paths |= dict(zip(long, results[len(memories) :], strict=True))

    def _rebuild(self, expressions: Sequence[Expr], leaf: Callable[[Expr], Expr]) -> list[Expr]:
        """Copy one date's graph, replacing series, lags and whatever does not vary by ``leaf``."""
        copies: dict[Expr, Expr] = {}

        def copy(variable: Expr) -> Expr:
            if variable not in copies:
                meaning = self._definitions.get(variable)
                if isinstance(variable, pytensor.graph.Constant):
                    copies[variable] = variable
                elif isinstance(meaning, Alias):
                    copies[variable] = copy(meaning.value)
                elif variable.owner is None or not self._varies(variable):
                    copies[variable] = leaf(variable)
                else:
                    copies[variable] = _with_inputs(variable, copy)
            return copies[variable]

        return [copy(expression) for expression in expressions]

    def _varies(self, variable: Expr) -> bool:
        if variable not in self._varying:
            meaning = self._definitions.get(variable)
            if isinstance(meaning, Alias):
                varies = self._varies(meaning.value)
            elif variable.owner is None:
                varies = isinstance(meaning, Lag | Convolution) or variable in self._paths
            else:
                varies = any(self._varies(x) for x in variable.owner.inputs)
            self._varying[variable] = varies
        return self._varying[variable]


def _with_inputs(variable: Expr, replace: Callable[[Expr], Expr]) -> Expr:
    if variable.owner is None:
        return variable
    inputs = [replace(x) for x in variable.owner.inputs]
    return variable.owner.op.make_node(*inputs).outputs[variable.index]


def _vectorise(expression: Expr, leaves: dict[Expr, Expr]) -> Expr:
    return leaves[expression] if expression in leaves else vectorize_graph(expression, leaves)
