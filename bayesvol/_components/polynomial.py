"""Lag polynomials whose roots stay outside the unit circle."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pytensor.gradient import disconnected_grad

from bayesvol._components.component import Expr
from bayesvol._components.lags import Sparse
from bayesvol._components.numpy_ops import LargestPartial
from bayesvol._components.priors import Prior, beta_prior, normal_prior
from bayesvol._components.space import Space

_HIGHER_LAG_PRIOR = beta_prior(2, 2)
_ABOUT = "its partial autocorrelation, moved to (0, 1)"


def stable_coefficients(
    space: Space,
    names: Sequence[str],
    *,
    prior: Prior = _HIGHER_LAG_PRIOR,
    starts: Sequence[float] = (0.5,),
    sign: int = 1,
    offsets: Sequence[Expr] = (),
    radius: float = 1.0,
    remedy: str = "",
) -> list[Expr]:
    """Declare x so that ``1 - sum((sign * x[i] + offsets[i]) * L**i)`` is stable.

    The fractions are partial autocorrelations (Barndorff-Nielsen and Schou 1973). ``prior`` and
    ``starts`` are those of the first. The inverse roots stay within ``radius``.
    """
    shifts = [*offsets, *[0.0] * (len(names) - len(offsets))]
    any_fixed = any(space.fixed(name) is not None for name in names)
    any_chosen = any(
        isinstance(space._choose(space._prefix + name, False), Prior) for name in names
    )
    if any_fixed or (any_chosen and len(names) > 2):
        # The region has no box shape in these coefficients, so it is left as a condition.
        values = [
            space.real(name, prior=normal_prior(0.5), starts=(0.0, 0.5, 0.9)) for name in names
        ]
        coefficients = [sign * x + shift for x, shift in zip(values, shifts, strict=True)]
        require_roots(space, coefficients, ", ".join(names), radius, remedy)
        return values

    def declare(lag: int, low: Expr, high: Expr) -> Expr:
        ends = [sign * (end - shifts[lag]) for end in (low, high)][::sign]
        return space.between(
            names[lag],
            ends[0],
            ends[1],
            prior=_HIGHER_LAG_PRIOR if lag else prior,
            starts=(0.5,) if lag else starts,
            about=_ABOUT,
        )

    if len(names) <= 1:
        return [declare(0, -radius, radius) for _ in names]
    if len(names) == 2:
        second = declare(1, -(radius**2), radius**2)
        room = radius - (sign * second + shifts[1]) / radius
        return [declare(0, -room, room), second]

    for lag in range(len(names)):
        declare(lag, -1.0, 1.0)
    return _mix_by_levinson(space, sign, shifts, radius)


def require_roots(
    space: Space, coefficients: list[Expr], what: str, radius: float = 1.0, remedy: str = ""
) -> None:
    """Admit only coefficients whose inverse roots lie within ``radius``."""
    circle = "the unit circle" if radius == 1 else f"the circle of radius 1 / {radius:g}"
    scaled = _scaled(coefficients, 1 / radius)
    if isinstance(scaled, Sparse) and len(scaled) > 1:
        # Written out, the recursion would have a term for each pair of lags.
        sizes = [LargestPartial()(disconnected_grad(scaled.vector))]
    else:
        sizes = [abs(x) for x in _partial_autocorrelations(scaled)]
    for size in sizes:
        space.require(1 - size, f"the roots of {what} must lie outside {circle}{remedy}")


def sparse_coefficients(
    space: Space, names: Sequence[str], spread: Callable[[list[Expr]], list[Expr]], sign: int = 1
) -> list[Expr]:
    """As ``stable_coefficients``, where ``spread`` gives every lag's coefficient from these.

    Partial autocorrelations cannot hold a coefficient at 0, or several at one value.
    """
    values = [space.real(name, prior=normal_prior(0.5), starts=(0.0, 0.25)) for name in names]
    require_roots(space, spread([sign * x for x in values]), ", ".join(names))
    return values


def _mix_by_levinson(space: Space, sign: int, shifts: Sequence[Expr], radius: float) -> list[Expr]:
    """Redefine the last parameters declared, as beyond order 2 each depends on every fraction."""
    free, order = space._declared.free, len(shifts)
    coefficients: list[Expr] = []
    whole = [sign * x.value + shift for x, shift in zip(free[-order:], shifts, strict=True)]
    partials = _partial_autocorrelations(_scaled(whole, 1 / radius))
    for lag, parameter in enumerate(free[-order:], start=1):
        r = sign * (2 * parameter.fraction - 1)
        coefficients = [a - r * b for a, b in zip(coefficients, coefficients[::-1], strict=True)]
        coefficients.append(r)
        # The product of these widths is the Jacobian of the whole map.
        width = 2 * radius**lag * (1 - r) ** (lag // 2) * (1 + r) ** ((lag - 1) // 2)
        inverse = (sign * partials[-lag] + 1) / 2
        free[lag - 1 - order] = replace(
            parameter, width=width, inverse=inverse, bounds=(None, None)
        )
    coefficients = _scaled(coefficients, radius)
    return [
        space._tape.define(parameter.value, sign * (coefficient - shift))
        for parameter, coefficient, shift in zip(free[-order:], coefficients, shifts, strict=True)
    ]


def _scaled(coefficients: list[Expr], factor: float) -> list[Expr]:
    """Those whose inverse roots are this many times as large."""
    if factor == 1:
        return coefficients
    return [x * factor**lag for lag, x in enumerate(coefficients, start=1)]


def _partial_autocorrelations(coefficients: Sequence[Expr]) -> list[Expr]:
    partials = []
    while coefficients:
        *rest, r = coefficients
        partials.append(r)
        coefficients = [(a + r * b) / (1 - r**2) for a, b in zip(rest, rest[::-1], strict=True)]
    return partials
