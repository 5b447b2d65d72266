"""Every difference between the two supported stacks, and every use of a private interface.

Python 3.11 resolves PyMC 5, PyTensor 2 and ArviZ 0; later versions PyMC 6, PyTensor 3 and ArviZ 1.
"""

import importlib
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from types import ModuleType
from typing import Any

import numpy as np
import platformdirs

ARVIZ_1 = not version("arviz").startswith("0.")
_ARVIZ_IMPORT = threading.Lock()


@cache
def arviz() -> ModuleType:
    """ArviZ, without the daily notice of its next version that 0.23 prints."""
    if ARVIZ_1 or "arviz" in sys.modules:
        return importlib.import_module("arviz")
    with _ARVIZ_IMPORT, _own_arviz_stamp(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        return importlib.import_module("arviz")


@contextmanager
def _own_arviz_stamp() -> Iterator[None]:
    """Have the notice's date written to a temporary folder, in place of the user's cache.

    The import fails if that cannot be written, or if another process writes it at the same time.
    """
    usual = platformdirs.user_cache_dir
    with tempfile.TemporaryDirectory() as folder:

        def redirected(appname: str | None = None, *rest: Any, **options: Any) -> str:
            return folder if appname == "arviz" else usual(appname, *rest, **options)

        platformdirs.user_cache_dir = redirected
        try:
            yield
        finally:
            platformdirs.user_cache_dir = usual


def pymc() -> ModuleType:
    """PyMC. Version 5 imports ArviZ, so it must be imported through here."""
    if not ARVIZ_1:
        arviz()
    return importlib.import_module("pymc")


def inference_data(groups: dict[str, Any]) -> Any:
    """Datasets as the container that this ArviZ works on."""
    if ARVIZ_1:
        return importlib.import_module("xarray").DataTree.from_dict(groups)
    return arviz().InferenceData(**groups)


def nutpie() -> ModuleType:
    arviz()
    return importlib.import_module("nutpie")


def native_nutpie_model(
    size: int,
    log_density: int,
    record: int,
    data: int,
    initial_point: Callable[..., Any],
    owner: object,
) -> Any:
    """A model that nutpie calls through C pointers; None if its private classes have changed.

    The public route to those pointers, ``compile_pymc_model``, takes seconds even when cached.
    """
    compiled_model = nutpie().compile_pymc.CompiledModel
    try:
        lib = importlib.import_module("nutpie._lib")
        sizes: dict[str, int] = {}
        variables = lib.PyVariable.new_variables(["point"], ["float64"], [(size,)], sizes, {})
        functions = (
            lib.LogpFunc(log_density, data, owner),
            lib.ExpandFunc(size, size, record, data, owner),
        )
        model = lib.PyMcModel(*functions, variables, size, sizes, {}, initial_point, None)
        start = lib.PySampler.from_pymc
    except (AttributeError, ImportError, TypeError):
        return None

    class Native(compiled_model):  # type: ignore[misc, valid-type]
        n_dim = size

        # The versions differ in the arguments after cores, which are only passed on.
        def _make_sampler(self, settings: Any, init_mean: Any, cores: int, *rest: Any) -> Any:
            return start(settings, cores, model, *rest)

    return Native(dims={})


def cache_beside_source(module_prefix: str) -> bool:
    """Have Numba cache these modules' functions beside their source, and never anywhere else.

    Its own first choice is ``NUMBA_CACHE_DIR``, and its last a folder of the user's. False if the
    user has replaced its ways of choosing, so that this one would not be asked.
    """
    _register_locator(module_prefix)
    return not importlib.import_module("numba").config.CACHE_LOCATOR_CLASSES


@cache
def _register_locator(module_prefix: str) -> None:
    caching = importlib.import_module("numba.core.caching")

    class BesideSource(caching.InTreeCacheLocator):  # type: ignore[name-defined]
        @classmethod
        def from_function(cls, function: Any, file: str) -> Any:
            if not str(function.__module__).startswith(module_prefix):
                return None
            locator = cls(function, file)
            locator.ensure_cache_path()
            return locator

    caching.CacheImpl._locator_classes.insert(0, BesideSource)


def numba_compiler_without(*passes: str) -> type:
    """A ``pipeline_class`` that has all of Numba's passes but those of these names."""
    compiler = importlib.import_module("numba.core.compiler")

    class Shortened(compiler.CompilerBase):  # type: ignore[name-defined]
        def define_pipelines(self) -> list[Any]:
            pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            pipeline.passes = [x for x in pipeline.passes if x[0].__name__ not in passes]
            pipeline.finalize()
            return [pipeline]

    return Shortened


@contextmanager
def numba_jit_enabled() -> Iterator[None]:
    """Set ``NUMBA_DISABLE_JIT`` aside, for code that works on addresses and has no Python form."""
    config = importlib.import_module("numba").config
    before, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        yield
    finally:
        config.DISABLE_JIT = before


def is_jit_disabled() -> bool:
    return bool(importlib.import_module("numba").config.DISABLE_JIT)


def pytensor_mode() -> str | None:
    """The default, unless that is PyTensor 3's Numba back end and Numba is switched off."""
    is_broken = is_jit_disabled() and not version("pytensor").startswith("2.")
    return "FAST_COMPILE" if is_broken else None


def without_c_compiler() -> Any:
    """A context for PyTensor functions that run once or twice, and would not repay compiling."""
    config = importlib.import_module("pytensor").config
    return config.change_flags(cxx="", mode="FAST_COMPILE")


def arrow_to_numpy(column: Any) -> np.ndarray:
    array = importlib.import_module("pyarrow").array(column)
    return (array.flatten() if hasattr(array, "flatten") else array).to_numpy(zero_copy_only=False)
