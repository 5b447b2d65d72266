"""A variance target, and a ceiling or a prior on the persistence, laid on a declared equation."""

from bayesvol._components.component import Expr, Parameters, is_number
from bayesvol._components.innovations.law import Law
from bayesvol._components.space import PERSISTENCE, Space
from bayesvol._components.tape import tensor
from bayesvol._components.variance.base import Variance
from bayesvol._errors import SpecError

TARGET = "variance_target"
# What the long run of a variance equation can say of the returns.
MEMORY = ("persistence", "half_life")
LEVEL_AND_MEMORY = (*MEMORY, "unconditional_variance")
WHOLE_LONG_RUN = (*LEVEL_AND_MEMORY, "typical_variance", "kurtosis", "lyapunov")


def impose(variance: Variance, par: Parameters, law: Law, space: Space, shift: Expr) -> None:
    """Finish what the space was asked for, or say why this equation cannot have it."""
    rules, declared, family = space._long_run, space._declared, repr(variance)
    if rules.names_persistence and space._prefix + PERSISTENCE not in declared.values:
        raise SpecError(
            f"The persistence of {family} is no sum of coefficients that can vary, so it cannot "
            "have a prior or be fixed. Give the coefficients priors of their own."
        )
    if rules.ceiling < 1 and not (space._prefix in declared.capped and variance._is_built_in()):
        if (persistence := variance.persistence(par, law)) is None or is_number(persistence, 1):
            fact = "does not state its persistence" if persistence is None else "is integrated"
            raise SpecError(f"{family} {fact}, so max_persistence cannot apply. Leave it out.")
        space.require(rules.ceiling - persistence, space._too_persistent())
    if not rules.is_targeted:
        return
    is_linear = variance.linearity == "variance" or not variance._is_built_in()
    is_known = hasattr(par, "omega") and variance.long_run_level(par, law, shift) is not None
    if not (is_known and is_linear and is_number(variance.power(par), 2)):
        raise SpecError(
            f"variance_targeting needs an omega that sets the long-run variance by a formula, as "
            f"in GARCH, GJR and the symmetric component model. {family} has none: leave it out."
        )
    if (omega := declared.targeted.get(space._prefix)) is not None:
        # The level is linear in omega, so two values give the line.
        target = space._tape.constant(space._prefix + TARGET)
        ends = (Parameters(**vars(par) | {"omega": x}) for x in (0.0, target))
        low, high = (tensor(variance.long_run_level(x, law, shift)) for x in ends)
        space._tape.define(omega, target * (target - low) / (high - low))
