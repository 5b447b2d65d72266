"""Values that NumPy code makes, random ones above all, in a form that every back end can run."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify

from bayesvol import _compat
from bayesvol._components.component import Expr
from bayesvol._components.numpy_ops import LargestPartial
from bayesvol._components.spectral import Persistence, PersistenceSlopes

# (a generator, arrays) -> values
Generate = Callable[..., np.ndarray]
Shape = tuple[int | None, ...]


def generated(
    generate: Generate, shape: Shape, arguments: Sequence[Expr], size: Any = None
) -> Expr:
    """``size`` arrays of this shape. The graph draws their seeds, so PyMC's own governs them."""
    seeds = _compat.pymc().Uniform.dist(0, 2**53, size=size)
    return Generated(generate, shape)(seeds, *arguments)


class Generated(Op):
    def __init__(self, generate: Generate, shape: Shape) -> None:
        self.generate, self.shape = generate, shape

    def make_node(self, seeds: Expr, *arguments: Expr) -> Apply:
        return Apply(
            self,
            [seeds, *arguments],
            [pt.tensor(shape=(*seeds.type.shape, *self.shape), dtype="float64")],
        )

    def values(self, seeds: np.ndarray, *arguments: np.ndarray) -> np.ndarray:
        found = [self.generate(np.random.default_rng(int(x)), *arguments) for x in np.ravel(seeds)]
        return np.array(found, dtype=float).reshape(*np.shape(seeds), *found[0].shape)

    def perform(self, node: Apply, inputs: list[np.ndarray], storage: list[list[Any]]) -> None:
        storage[0][0] = self.values(*inputs)


@numba_funcify.register(Generated)
@numba_funcify.register(LargestPartial)
@numba_funcify.register(Persistence)
@numba_funcify.register(PersistenceSlopes)
def _call_from_numba(op: Op, node: Apply, **options: Any) -> Any:
    """Without this, PyTensor would make the same call and warn that it is slow."""
    kind = numba.types.Array(numba.float64, node.outputs[0].ndim, "C")

    def values(inputs: tuple[np.ndarray, ...]) -> np.ndarray:
        op.perform(node, list(inputs), storage := [[None]])
        return np.asarray(storage[0][0])

    @numba.njit
    def call(*inputs: np.ndarray) -> np.ndarray:
        with numba.objmode(result=kind):
            result = values(inputs)
        return result

    return call
