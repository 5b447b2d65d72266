"""The command. Its modules import the rest of the package late, so that ``--help`` is quick."""

from bayesvol._cli.app import main

__all__ = ["main"]
