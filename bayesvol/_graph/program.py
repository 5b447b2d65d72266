"""A computation over a tape, which either back end can carry out."""

import math
from dataclasses import dataclass, field

from bayesvol._components.component import Expr
from bayesvol._components.tape import Definitions


@dataclass(frozen=True, eq=False)
class Program:
    """What goes in and what comes out.

    Attributes
    ----------
    inputs, outputs
        Values that hold for all dates. An input's definition, if it has one, is ignored.
    series, paths
        Values for each date, going in and coming out.
    objective, wrt
        The derivatives of ``objective`` by the scalar inputs ``wrt`` follow the outputs.
    """

    definitions: Definitions
    inputs: list[Expr]
    outputs: list[Expr]
    series: list[Expr] = field(default_factory=list)
    paths: list[Expr] = field(default_factory=list)
    objective: Expr = None
    wrt: list[Expr] = field(default_factory=list)

    @property
    def input_size(self) -> int:
        return sum(map(size_of, self.inputs))

    @property
    def output_size(self) -> int:
        return sum(map(size_of, self.outputs)) + len(self.wrt)

    @property
    def path_count(self) -> int:
        return sum(map(size_of, self.paths))


def size_of(value: Expr) -> int:
    return math.prod(value.type.shape)
