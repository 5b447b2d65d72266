"""The lags of an equation: the first few, chosen ones, or windows that are averaged over."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesvol._data.limits import MAX_LAG, MAX_ORDER, check_count
from bayesvol._errors import SpecError

# A count, which stands for the lags from 1 up to it, or the lags themselves.
Order = int | Sequence[int]


class Sparse(list[Any]):
    """A coefficient for every lag up to the longest. Few of them differ, and some may be 0."""

    @property
    def vector(self) -> Any:
        """The same as one expression, with a term for each distinct coefficient."""
        places = np.array([id(x) for x in self])
        distinct = {id(x): x for x in self if not isinstance(x, float)}
        return sum(x * (places == key).astype(float) for key, x in distinct.items())


def checked_order(name: str, order: Any, may_choose: bool) -> int | tuple[int, ...]:
    """Lags that leave none out become their count, so that equal models are equal."""
    if not _is_list(order):
        if may_choose and isinstance(order, int) and order > MAX_ORDER:
            raise SpecError(
                f"{name} must be between 0 and {MAX_ORDER}, not {order:,}. For longer lags, list "
                f"those that you want, as in [1, {order}]."
            )
        return check_count(name, order, 0, MAX_ORDER)
    if not may_choose:
        raise SpecError(
            f"{name} must be a whole number, not {order!r}. Chosen lags are for ARMA, ARCH, GARCH, "
            "IGARCH, GJR and TARCH."
        )
    lags = _checked_list(name, order)
    return len(lags) if lags == lags_of(len(lags)) else lags


def checked_windows(name: str, windows: Any) -> tuple[int, ...]:
    """As in arch, a count stands for every window up to that length."""
    if not _is_list(windows):
        return lags_of(check_count(name, windows, 1, MAX_ORDER))
    if not len(windows):
        raise SpecError(f"{name} is empty. Give the lengths of the windows, such as (1, 5, 22).")
    return _checked_list(name, windows)


def _is_list(order: Any) -> bool:
    return isinstance(order, list | tuple | range) or np.ndim(order) == 1


def _checked_list(name: str, order: Any) -> tuple[int, ...]:
    lags = tuple(sorted(check_count(f"Each of {name}", x, 1, MAX_LAG) for x in order))
    if len(set(lags)) < len(lags) or len(lags) > MAX_ORDER:
        raise SpecError(f"{name} must hold at most {MAX_ORDER} lags, each once, not {order!r}.")
    return lags


def lags_of(order: Order) -> tuple[int, ...]:
    return tuple(order if isinstance(order, Sequence) else range(1, order + 1))


def longest(order: Order) -> int:
    return max(lags_of(order), default=0)


def lag_names(group: str, order: Order) -> list[str]:
    return [f"{group}[{lag}]" for lag in lags_of(order)]


def by_lag(order: Order, coefficients: Sequence[Any]) -> list[Any]:
    """The coefficients of these lags, with 0 for the lags between them."""
    if not isinstance(order, Sequence):
        return list(coefficients)
    known = dict(zip(order, coefficients, strict=True))
    return Sparse(known.get(lag, 0.0) for lag in lags_of(longest(order)))


def over_windows(windows: Order, coefficients: Sequence[Any]) -> list[Any]:
    """What each lag gets from the coefficients of averages over the last so many dates."""
    weights, total = Sparse(), 0.0
    pairs = list(zip(lags_of(windows), coefficients, strict=True))
    for (length, coefficient), shorter in zip(
        pairs[::-1], [*lags_of(windows)[-2::-1], 0], strict=True
    ):
        total = total + coefficient / length
        weights[:0] = [total] * (length - shorter)
    return weights
