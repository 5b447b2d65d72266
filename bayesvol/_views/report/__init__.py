"""One HTML page about a fit."""

from bayesvol._views.report.page import report

__all__ = ["report"]
