"""Run bayesvol from this folder, installing it into a private environment on first use.

    python3 run.py fit --example sp500    any bayesvol command
    python3 run.py test                   the tests; further arguments go to pytest
    python3 run.py docs                   the manual, as a site in build/site or a folder you name

The environment is .venv, or the folder named by BAYESVOL_VENV. Nothing else is changed.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
FOLDER = Path(os.environ.get("BAYESVOL_VENV") or ROOT / ".venv").resolve()
PYTHON = str(FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def succeeds(*command: str) -> bool:
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode == 0


def find_pip() -> "list[str]":
    if succeeds(PYTHON, "-m", "pip", "--version") or succeeds(PYTHON, "-m", "ensurepip"):
        return [PYTHON, "-m", "pip"]
    # Debian and Ubuntu ship ensurepip apart from Python, but their pip can serve the environment.
    outer = [sys.executable, "-m", "pip", "--python", PYTHON]
    if not succeeds(*outer, "--version"):
        sys.exit("This Python has no pip. On Debian or Ubuntu: sudo apt install python3-venv")
    return outer


def install(extra: str) -> None:
    """Install the project with an extra, unless that was done since its requirements changed."""
    state = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = FOLDER / f"bayesvol-{extra}.installed"
    if not os.path.exists(PYTHON):
        venv.create(FOLDER, symlinks=os.name != "nt")
    elif stamp.exists() and stamp.read_text() == state:
        return
    print(f"Installing into {FOLDER}. This takes a minute or two, once.", file=sys.stderr)
    # Python compiles the few modules that it imports, unless it may not keep the result.
    bytecode = "--compile" if sys.dont_write_bytecode else "--no-compile"
    command = [*find_pip(), "install", "--quiet", bytecode, "--editable", f".[{extra}]"]
    if subprocess.call(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(state)


def main(arguments: "list[str]") -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"bayesvol needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("test")
        os.chdir(ROOT)
        command = [PYTHON, "-m", "pytest", "-n", "auto", "--maxprocesses", "4", *arguments[1:]]
    elif arguments[:1] == ["docs"]:
        install("docs")
        site = arguments[1] if arguments[1:] else str(ROOT / "build" / "site")
        strictly = ["--fail-on-warning", "--fresh-env", "--quiet", "--conf-dir", str(ROOT / "docs")]
        command = [PYTHON, "-m", "sphinx", *strictly, str(ROOT), site]
        print(f"Building {Path(site, 'index.html')}", file=sys.stderr)
    else:
        install("examples")
        command = [PYTHON, "-P", "-m", "bayesvol", *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
