"""Variance equations, a file per family."""

from bayesvol._components.variance.aparch import APARCH
from bayesvol._components.variance.charma import CHARMA
from bayesvol._components.variance.component_garch import ComponentGARCH
from bayesvol._components.variance.egarch import EGARCH
from bayesvol._components.variance.ewma import EWMA
from bayesvol._components.variance.figarch import FIGARCH
from bayesvol._components.variance.garch import ARCH, GARCH, IGARCH
from bayesvol._components.variance.log_garch import LogGARCH
from bayesvol._components.variance.threshold import GJR, TARCH

__all__ = [
    "APARCH",
    "ARCH",
    "CHARMA",
    "EGARCH",
    "EWMA",
    "FIGARCH",
    "GARCH",
    "GJR",
    "IGARCH",
    "TARCH",
    "ComponentGARCH",
    "LogGARCH",
]
