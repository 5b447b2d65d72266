"""Matplotlib plots. Each takes ``ax``, returns what it drew on, and changes no global setting."""

from bayesvol._views.plots.accessors import BacktestPlots, Plots
from bayesvol._views.plots.overlays import plot_comparison, plot_news_impact, plot_volatility

__all__ = ["BacktestPlots", "Plots", "plot_comparison", "plot_news_impact", "plot_volatility"]
