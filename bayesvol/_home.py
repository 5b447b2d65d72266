"""A stand-in for a home folder that cannot be written. This module imports nothing heavy."""

import atexit
import os
import re
import shlex
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def shelter_pytensor() -> None:
    """Give PyTensor a temporary folder if it could not write its own, and none was chosen.

    PyTensor settles on the folder when it is imported, and fails only when it first compiles.
    """
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" in sys.modules or "base_compiledir" in flags:
        return
    with suppress(OSError):
        if _can_be_written(_usual_folder()) or _is_chosen_in_a_file():
            return
        folder = tempfile.mkdtemp(prefix="bayesvol-pytensor-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={shlex.quote(folder)},{flags}"


def _usual_folder() -> Path:
    if sys.platform == "win32" and "LOCALAPPDATA" in os.environ:
        return Path(os.environ["LOCALAPPDATA"], "PyTensor")
    return Path(os.path.expanduser("~"), ".pytensor").absolute()


def _can_be_written(folder: Path) -> bool:
    nearest = next((x for x in (folder, *folder.parents) if os.path.lexists(x)), folder)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


def _is_chosen_in_a_file() -> bool:
    names = os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep)
    files = filter(os.path.isfile, map(os.path.expanduser, names))
    return any(re.search(rb"(?m)^\s*base_compiledir", Path(x).read_bytes()) for x in files)
