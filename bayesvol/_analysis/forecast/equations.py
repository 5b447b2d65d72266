"""What the equations of one series imply for the moments of its forecast."""

from dataclasses import dataclass

from ..._components.means import ARMA
from ..long_run import claims
from ..long_run.recursion import recursions
from .origin import Origin


@dataclass(frozen=True)
class Equations:
    """What matters of one series' equations.

    Attributes
    ----------
    linearity
        That of its variance equation; None if a closed form cannot rest on it.
    is_exponential, is_built_in
        Whether any of its variance equations is known to be exponential in the shock, and whether
        all are the package's own.
    has_variance_premium
        Whether the variance enters its mean, with a coefficient that is not 0.
    place, prefix, weight
        Its column, the start of its parameters' names, and its weight in a portfolio.
    """

    mean: ARMA
    linearity: str | None
    is_exponential: bool
    is_built_in: bool
    has_variance_premium: bool = False
    place: int = 0
    prefix: str = ""
    weight: float = 1.0

    @property
    def has_memory(self) -> bool:
        """Whether a shock moves later means."""
        return bool(self.mean.ar or self.mean.ma or self.mean.in_mean)


def equations_of(origin: Origin) -> list[Equations]:
    """One entry for each series."""
    engine, estimate, found = origin.engine, origin.estimate, []
    for place, (name, (spec, _)) in enumerate(engine.spec.variances(engine.trace.par).items()):
        mean, prefix = spec.mean._as_arma(), "" if name is None else f"{name}."
        is_built_in, linearity = spec.variance._is_built_in(), spec.variance.linearity
        if not is_built_in:
            linearity = claims.linearity(recursions(engine)[name], estimate)
        has_premium = mean.in_mean == "variance" and bool(
            estimate.params[:, engine.names.index(f"{prefix}in_mean")].any()
        )
        # While a start rule still pins the variance, shocks do not have their usual effect.
        usable = linearity if origin.count >= spec.variance.order else None
        found.append(
            Equations(mean, usable, linearity == "log", is_built_in, has_premium, place, prefix)
        )
    if "regime" not in engine.spec.dimensions:
        return found
    is_exponential = any(x.is_exponential for x in found)
    return [Equations(found[0].mean, None, is_exponential, all(x.is_built_in for x in found))]
