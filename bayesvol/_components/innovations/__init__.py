"""Laws of the standardised residual, a file per law."""

from bayesvol._components.innovations.ged import GED
from bayesvol._components.innovations.johnson_su import JohnsonSU
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.innovations.skewed import SkewGED, SkewNormal, SkewT
from bayesvol._components.innovations.student_t import StudentT

__all__ = ["GED", "JohnsonSU", "Normal", "SkewGED", "SkewNormal", "SkewT", "StudentT"]
