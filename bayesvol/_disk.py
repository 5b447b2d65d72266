"""Where and how the package writes to disk. This module imports nothing heavy."""

import atexit
import os
import re
import secrets
import shlex
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

_ENTRY = re.compile(r"k[0-9a-f]{32}")


def cache_folder() -> Path:
    base = os.environ.get("BAYESVOL_CACHE") or platformdirs.user_cache_dir(
        "bayesvol", appauthor=False
    )
    return Path(base) / "kernels"


def private_cache_folder() -> Path | None:
    """The folder, made if need be. None if it cannot be written, or if it is someone else's.

    Its files are loaded as machine code, so nobody else may be able to write them.
    """
    folder = cache_folder()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if hasattr(os, "getuid"):
            status = folder.stat()
            if status.st_uid != os.getuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
                return None
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def cache_entries() -> list[Path]:
    folder = cache_folder()
    return (
        sorted(x for x in folder.iterdir() if _ENTRY.fullmatch(x.name)) if folder.is_dir() else []
    )


def clear_cache() -> int:
    """Remove every kernel, and return how many there were."""
    entries = cache_entries()
    for entry in entries:
        shutil.rmtree(entry)
    return len(entries)


def shelter_pytensor() -> None:
    """Give PyTensor a temporary folder if it could not write its own, and none was chosen.

    PyTensor chooses the folder when it is imported, and fails only when it first compiles.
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


def write_atomically(path: str | os.PathLike[str], content: bytes | memoryview) -> None:
    target = Path(os.path.expanduser(path))
    if target.exists() and not target.is_file():
        # A pipe or a device must not be replaced. A folder raises the usual error.
        target.write_bytes(content)
        return
    target = target.resolve()
    partial = target.with_name(f".bayesvol-{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            if target.exists():
                shutil.copymode(target, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if partial.exists():
            partial.unlink()
