"""Errors that answer the spellings of arch, statsmodels, PyMC and rugarch with ours."""
