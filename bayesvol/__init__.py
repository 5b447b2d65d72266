"""Bayesian volatility modelling.

The names in ``__all__`` are the public interface. Each is imported on first use, so that the
command's help does not wait for PyTensor.
"""

from importlib.metadata import version

import lazy_loader

from bayesvol import _disk

_disk.shelter_pytensor()

__version__ = version("bayesvol")
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
