"""The persistence of a full BEKK model: the spectral radius of kron(A, A) + kron(G, G)."""

import math
from typing import Any

import numpy as np
from pytensor.graph import Apply

from bayesvol._components.component import Expr
from bayesvol._components.numpy_ops import Elementwise
from bayesvol._components.tape import placeholder

# Eigenvalues that are this close to the largest tie with it.
_TIE = 1e-12


def transition(a: np.ndarray, g: np.ndarray) -> np.ndarray:
    """kron(A, A) + kron(G, G) for stacks of matrices. A flat H on its left gives A'HA + G'HG."""
    both = sum(np.einsum("...ip,...jq->...ijpq", x, x) for x in (a, g))
    return np.reshape(both, (*a.shape[:-2], *[a.shape[-1] ** 2] * 2))


class Persistence(Elementwise):
    """Of the entries of A and then those of G, row by row."""

    def __init__(self) -> None:
        super().__init__(_radius)

    def pullback(self, inputs: list[Expr], outputs: list[Expr], cotangents: list[Expr]) -> Any:
        slopes = PersistenceSlopes()(*inputs)
        return [cotangents[0] * slopes[k] for k in range(len(inputs))]

    L_op = pullback  # PyTensor 2's name


class PersistenceSlopes(Elementwise):
    """Its gradient, as a vector."""

    def __init__(self) -> None:
        super().__init__(_slopes)

    def make_node(self, *arguments: Expr) -> Apply:
        return Apply(self, list(arguments), [placeholder((len(arguments),))])


def _matrices(entries: tuple[Any, ...]) -> np.ndarray:
    flat, order = np.stack(np.broadcast_arrays(*entries), axis=-1), math.isqrt(len(entries) // 2)
    return np.moveaxis(flat.reshape(*flat.shape[:-1], 2, order, order), -3, 0)


@np.errstate(all="ignore")
def _radius(*entries: Any) -> np.ndarray:
    matrix = transition(*_matrices(entries))
    is_known = np.isfinite(matrix).all(axis=(-2, -1))
    roots = np.linalg.eigvals(np.where(is_known[..., None, None], matrix, 0.0))
    return np.where(is_known, abs(roots).max(axis=-1), np.nan)


@np.errstate(all="ignore")
def _slopes(*entries: Any) -> np.ndarray:
    both = _matrices(entries)
    if not np.isfinite(matrix := transition(*both)).all():
        return np.full(len(entries), np.nan)
    roots, vectors = np.linalg.eig(matrix)
    leads = roots.real > roots.real.max() - _TIE
    projection = (vectors[:, leads] @ np.linalg.pinv(vectors)[leads]).real / leads.sum()
    return 2 * np.einsum("pqij,mjq->mip", projection.reshape(both.shape[1:] * 2), both).ravel()
