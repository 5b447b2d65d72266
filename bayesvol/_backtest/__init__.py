"""Forecasts made date by date from earlier data alone, and how they turned out."""
