"""Bayesian volatility modelling.

The names in ``__all__`` are the public interface. Each is imported on first use, so that the
command's help does not wait for PyTensor.
"""

from importlib.metadata import version

import lazy_loader

from bayesvol import _disk
from bayesvol._habits.spellings import CLASSES as _CLASSES

_disk.shelter_pytensor()

__version__ = version("bayesvol")
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name not in __all__ and name.lower() in _CLASSES:
        raise AttributeError(f"bayesvol has no {name!r}. Use bv.{_CLASSES[name.lower()]}.")
    return _load(name)
