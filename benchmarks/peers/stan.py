"""Stan, as the CmdStan that cmdstanpy finds: the variable CMDSTAN names its folder."""

import hashlib
import logging
import platform
import re
import shutil
import subprocess
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import platformdirs

from benchmarks.measuring import timed
from benchmarks.peers.problem import Chains, MissingPeerError, PeerRun

_HERE = Path(__file__).parent
_STANC = {"O1": True}
# These flags come last, so they overrule the -O2 and the old processor that conda's compilers set.
_MAKE = {
    "CPPFLAGS_OPTIM": "-O3 -march=native -mtune=native -fno-stack-protector",
    "STAN_NO_RANGE_CHECKS": "true",
}


@cache
def stan_version() -> str | None:
    if not find_spec("cmdstanpy"):
        return None
    import cmdstanpy

    try:
        makefile = Path(cmdstanpy.cmdstan_path(), "makefile").read_text()
    except ValueError:
        return None
    return re.findall(r"CMDSTAN_VERSION := (\S+)", makefile)[0]


def sample(
    name: str,
    data: dict[str, Any],
    mode: dict[str, Any],
    chains: Chains,
    *,
    recompile: bool = False,
) -> PeerRun:
    """Sample NAME.stan. Compiled models are kept between runs, and take no compile time then.

    Chains start at ``mode``, as from Stan's random starts one of EGARCH's can stall for minutes.
    """
    if not stan_version():
        raise MissingPeerError("cmdstanpy or CmdStan is not installed")
    from cmdstanpy.utils import get_logger

    get_logger().setLevel(logging.ERROR)
    model, compile_seconds = _compiled(name, recompile)
    with tempfile.TemporaryDirectory() as folder:
        seconds, fit = timed(
            model.sample,
            data,
            chains=chains.count,
            parallel_chains=chains.cores,
            seed=1,
            inits={f"f_{k}": x for k, x in mode.items()},
            iter_warmup=chains.tune,
            iter_sampling=chains.draws,
            metric="dense_e" if chains.dense else "diag_e",
            # The usual 8 digits would show as a gap between the log-densities.
            sig_figs=17,
            output_dir=folder,
            show_progress=False,
        )
        columns = dict(zip(fit.column_names, fit.draws().T, strict=True))
    fractions = {k.removeprefix("f_"): x for k, x in columns.items() if k.startswith("f_")}
    divergent = int(columns["divergent__"].sum())
    return PeerRun(fractions, columns["lp__"], divergent, seconds, compile_seconds)


def _compiled(name: str, recompile: bool) -> tuple[Any, float]:
    """The model, and the seconds that were spent on compiling it."""
    from cmdstanpy import CmdStanModel, cmdstan_path

    kept = platformdirs.user_cache_path("bayesvol-benchmarks") / _digest(
        _MAKE, cmdstan_path(), stan_version(), platform.node()
    )
    text = (_HERE / f"{name}.stan").read_text()
    program = kept / f"{name}_{_digest(text, _STANC)}.stan"
    executable = program.with_suffix("")
    if executable.exists() and not recompile:
        return CmdStanModel(exe_file=executable), 0.0
    options = _MAKE | {"CMDSTAN_MAIN": str(_own_main(Path(cmdstan_path()), kept))}
    program.write_text(text)
    seconds, model = timed(
        CmdStanModel, program, force_compile=True, stanc_options=_STANC, cpp_options=options
    )
    return model, seconds


def _own_main(cmdstan: Path, kept: Path) -> Path:
    """CmdStan's main program, built once with our flags. That is installation, and is not timed.

    Eigen aligns its memory by the instruction set, so a model cannot share it with other builds.
    """
    main = kept / "main.cpp"
    if not main.exists():
        kept.mkdir(parents=True, exist_ok=True)
        shutil.copy(cmdstan / "src" / "cmdstan" / main.name, main)
    settings = [f"{k}={x}" for k, x in (_MAKE | {"CMDSTAN_MAIN": main}).items()]
    command = ["make", *settings, str(kept / "main_nochecks.o")]
    done = subprocess.run(command, cwd=cmdstan, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"CmdStan could not be built:\n{done.stderr[-3000:]}")
    return main


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
