"""An innovation's density, cdf, quantile and partial mean in NumPy, for many draws at once."""

import math
from copy import copy
from functools import lru_cache
from typing import Self

import numpy as np
from pytensor.graph import Constant, ancestors
from pytensor.raise_op import CheckAndRaise

from bayesvol._components.component import Expr
from bayesvol._components.evaluate import evaluate
from bayesvol._components.innovations.law import Law
from bayesvol._components.tape import placeholder, tensor
from bayesvol._kernel.engine import Engine
from bayesvol._predictive.standardised import Standardised


class LawFunctions(Standardised):
    """The functions of one innovation under each row of parameters.

    What depends on the parameters alone, such as a normalising constant, is computed once.
    """

    def __init__(self, engine: Engine, law: Law, params: np.ndarray) -> None:
        self._engine, self._law, self._params = engine, law, params
        self._values = engine.input_values(params)
        # Each graph stays with its constants, as another thread may have cached a twin of it.
        self._by_draw: dict[str, tuple[Expr, Expr, dict[Expr, np.ndarray]]] = {}
        self._chosen, self._rows = self._by_draw, np.empty(0, int)
        self._typical: dict[float, float] = {}
        self._is_mirrored = False

    def __call__(self, name: str, x: np.ndarray | float) -> np.ndarray:
        if not self._is_mirrored:
            return self._at(name, x)
        if name == "quantile":
            return -self._at(name, 1 - x)
        # The mean is 0, so the partial mean is the same from either side.
        return 1 - self._at(name, -x) if name == "cdf" else self._at(name, -x)

    def mirrored(self) -> Self:
        twin = copy(self)
        twin._is_mirrored = not self._is_mirrored
        return twin

    def bounds(self, level: float) -> tuple[float, float]:
        """Cantelli's, since a quantile for each draw would be expensive."""
        odds = math.sqrt(level / (1 - level))
        return -1 / odds, odds

    def _at(self, name: str, x: np.ndarray | float) -> np.ndarray:
        if name not in self._by_draw:
            argument, result, constants = _graph(self._law, name)
            found = evaluate(constants, self._values, self._engine.trace.tape.definitions)
            known = {k: value.astype(k.dtype) for k, value in zip(constants, found, strict=True)}
            self._by_draw[name] = argument, result, known
        if name not in self._chosen:
            argument, result, known = self._by_draw[name]
            known = {k: v[self._rows] if v.ndim > k.ndim else v for k, v in known.items()}
            self._chosen[name] = argument, result, known
        argument, result, known = self._chosen[name]
        return evaluate([result], known | {argument: x})[0]

    def take(self, rows: np.ndarray) -> Self:
        part = copy(self)
        if len(self._params) > 1:
            part._chosen = {}
            own = np.array(self._rows, ndmin=rows.ndim)
            part._rows = np.take_along_axis(own, rows, -1) if own.size else rows
        return part

    def typical_quantile(self, level: float) -> float:
        level, sign = (1 - level, -1) if self._is_mirrored else (level, 1)
        if level not in self._typical:
            average = LawFunctions(self._engine, self._law, self._params.mean(axis=0))
            self._typical[level] = float(average("quantile", level))
        return sign * self._typical[level]


@lru_cache(maxsize=256)
def _graph(law: Law, name: str) -> tuple[Expr, Expr, list[Expr]]:
    """A function's argument and result, and its largest parts that are free of the argument."""
    argument = placeholder()
    result = tensor(getattr(law.innovation, name)(law.par, argument))
    varying = {x for x in ancestors([result]) if argument in ancestors([x])}
    nodes = [x.owner for x in varying if x.owner]
    # PyMC's densities carry checks of their parameters, which are not evaluated.
    inputs = {x for n in nodes for x in n.inputs[: 1 if isinstance(n.op, CheckAndRaise) else None]}
    return argument, result, [x for x in inputs - varying if not isinstance(x, Constant)]
