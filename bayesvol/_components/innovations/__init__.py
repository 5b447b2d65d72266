"""Distributions of the standardised residual, a file for each."""

from bayesvol._components.component import register_folder

register_folder(__name__, __path__)
