"""Fitters, samplers, the optimiser, their checks, and the advance over new returns."""
