"""Variance equations, a file per family."""

from bayesvol._components.component import register_folder

register_folder(__name__, __path__)
