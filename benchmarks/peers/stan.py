"""Stan, through R's rstan."""

import hashlib
import os
import platform
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import platformdirs

from benchmarks.peers.problem import Chains, MissingPeerError, PeerRun

_HERE = Path(__file__).parent
# R's own flags optimise less. With -march=native, a model corrupted the heap under Debian's rstan.
_FLAGS = "-O3 -fPIC"


@cache
def rstan_version() -> str | None:
    if not shutil.which("Rscript"):
        return None
    command = ["Rscript", "-e", "cat(format(packageVersion('rstan')))"]
    return subprocess.run(command, capture_output=True, text=True).stdout or None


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
    if not rstan_version():
        raise MissingPeerError("rstan is not installed")
    program = _HERE / f"{name}.stan"
    key = repr((program.read_text(), _FLAGS, rstan_version(), platform.node())).encode()
    kept = platformdirs.user_cache_path("bayesvol-benchmarks", ensure_exists=True)
    compiled = kept / f"{name}-{hashlib.sha256(key).hexdigest()[:16]}.rds"
    if recompile:
        compiled.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        job = {"data": data, "chains": vars(chains), "init": {f"f_{k}": x for k, x in mode.items()}}
        (folder / "job.R").write_text("".join(f"{k} <- {_in_r(x)}\n" for k, x in job.items()))
        (folder / "Makevars").write_text(f"CXX14FLAGS={_FLAGS}\nCXX17FLAGS={_FLAGS}\n")
        done = subprocess.run(
            ["Rscript", _HERE / "stan.R", program, compiled],
            cwd=folder,
            env=os.environ | {"R_MAKEVARS_USER": str(folder / "Makevars")},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"Stan failed on {program.name}:\n{done.stderr[-3000:]}")
        table, facts = pd.read_csv(folder / "draws.csv"), pd.read_csv(folder / "facts.csv")
    draws = {
        name.removeprefix("f_"): x.to_numpy().reshape(chains.count, -1) for name, x in table.items()
    }
    return PeerRun(draws, draws.pop("lp__"), **facts.to_dict("records")[0])


def _in_r(values: dict[str, Any]) -> str:
    def literal(x: np.ndarray) -> str:
        numbers = ", ".join(map(repr, x.ravel(order="F").tolist()))
        return f"array(c({numbers}), c({', '.join(map(str, x.shape))}))" if x.ndim else numbers

    items = (f"`{name}` = {literal(np.asarray(x, dtype=float))}" for name, x in values.items())
    return f"list({', '.join(items)})"
