"""Generated source compiled once, and kept in memory and on disk."""

import hashlib
import os
import shutil
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path
from types import ModuleType

import llvmlite
import llvmlite.binding
import numba
import numpy as np

from bayesvol import _compat
from bayesvol._disk import private_cache_folder

# Read now, so that they match the imported code even if the package is upgraded meanwhile.
DRIVERS, *_INLINED = (
    (Path(__file__).parent / f"{name}.py").read_text(encoding="utf-8")
    for name in ("drivers", "intrinsics", "runtime", "squaring", "transitions", "vector")
)
_PREFIX = "_bayesvol_"
_LOCK = threading.RLock()
_LOADED: dict[str, ModuleType] = {}


def load(source: str) -> ModuleType:
    """The module with this source. Its functions pass ``cache=CACHE`` to Numba."""
    name = "k" + hashlib.sha256((_environment() + source).encode()).hexdigest()[:32]
    with _LOCK:
        if name not in _LOADED:
            _LOADED[name] = _load_from_disk(name, source) or _execute(name, source, None)
        return _LOADED[name]


@cache
def _environment() -> str:
    """All that shapes the machine code, apart from the source."""
    try:
        features = llvmlite.binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    processor = (
        llvmlite.binding.get_process_triple(),
        llvmlite.binding.get_host_cpu_name(),
        features,
    )
    settings = [
        getattr(numba.config, x)
        for x in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "LOOP_VECTORIZE")
    ]
    return repr((versions, processor, settings, _INLINED))


def _load_from_disk(name: str, source: str) -> ModuleType | None:
    folder = private_cache_folder()
    if folder is None or not _compat.cache_beside_source(_PREFIX):
        return None
    path = folder / name / "kernel.py"
    for _ in range(2):
        try:
            _publish(path, source)
            return _execute(name, source, path)
        except Exception:
            # A damaged entry can fail in any way. A real fault shows again without the cache.
            shutil.rmtree(path.parent, ignore_errors=True)
    return None


def _publish(path: Path, source: str) -> None:
    """Write the source, by which Numba finds its cache, so that no process sees half of it."""
    if path.is_file() and path.read_bytes() == source.encode():
        return
    path.parent.mkdir(mode=0o700, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        file.write(source.encode())
    # Numba checks the time, and all processes that race to write this file should agree on it.
    os.utime(file.name, (1e9, 1e9))
    os.replace(file.name, path)


def _execute(name: str, source: str, path: Path | None) -> ModuleType:
    module = sys.modules[_PREFIX + name] = ModuleType(_PREFIX + name)
    vars(module)["CACHE"] = path is not None
    with _compat.numba_jit_enabled():
        exec(compile(source, str(path or f"<{name}>"), "exec"), vars(module))
    return module
