"""Markdown tables that print a row at a time, under a line that says where they were measured."""

import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from bayesvol._machine import usable_cores

_PACKAGES = ("bayesvol", "pymc", "pytensor", "nutpie", "numba", "numpy")


def print_machine(*peers: str) -> None:
    """The hardware, and the versions of our packages and of these others."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    versions = ", ".join(f"{name} {_version(name)}" for name in (*_PACKAGES, *peers))
    print(f"{processor}, {usable_cores()} cores, {platform.system()}.")
    print(f"Python {platform.python_version()}, {versions}.", flush=True)


def print_header(*columns: str) -> None:
    print()
    print_row(*columns)
    print("|---" * len(columns) + "|", flush=True)


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "not installed"
