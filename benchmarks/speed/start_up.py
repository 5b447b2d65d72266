"""The rows about a first fit in a new process, and about compilation."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

import bayesvol as bv
from benchmarks.measuring import print_skipped, print_target, timed
from benchmarks.peers.problem import MissingPeerError
from benchmarks.speed.session import MAIN, Session

_SCRIPT = """
import sys, numpy as np, pandas as pd
from arch import arch_model
prices = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True)["close"]
fit = arch_model(100 * np.log(prices).diff().dropna(), dist="t").fit(disp="off")
print(fit.summary(), fit.forecast(horizon=10).variance)
"""


def beside_a_script(session: Session) -> None:
    with _prices(session) as path:
        rounds = [
            (
                _time_command(session, "--sampler", "auto"),
                timed(_python, ["-c", _SCRIPT, path], {})[0],
            )
            for _ in range(1 + session.options.repeats)
        ]
    ours, theirs = np.min(rounds, axis=0)
    measure, beside = "`bayesvol fit --sampler auto` in a new process", "a script with arch"
    print_target(
        measure, MAIN, f"{ours:.2f} s", f"{beside}: {theirs:.2f} s", ours / theirs, most=1.4
    )


def warm_caches(session: Session) -> None:
    # One more run than is wanted, since the first may fill the caches.
    importing = ["-c", "import pymc, nutpie, numba, arviz"]
    rounds = [
        (_time_command(session), timed(_python, importing, {})[0])
        for _ in range(1 + session.options.repeats)
    ]
    ours, imports = np.min(rounds, axis=0)
    sampling = session.ours(MAIN).seconds
    print_target(
        "`bayesvol fit` in a new process, less the sampling",
        MAIN,
        f"{ours:.2f} s - {sampling:.2f} s",
        f"importing pymc, nutpie, numba and arviz: {imports:.2f} s",
        (ours - sampling) / imports,
        most=1.5,
    )


def empty_caches(session: Session) -> None:
    measure = "`bayesvol fit` with empty caches"
    with tempfile.TemporaryDirectory() as empty:
        ours = _time_command(
            session,
            BAYESVOL_CACHE=empty,
            NUMBA_CACHE_DIR=empty,
            PYTENSOR_FLAGS=f"base_compiledir={empty}",
        )
    try:
        run = session.peer("stan", MAIN)
    except MissingPeerError as reason:
        print_skipped(measure, MAIN, f"{reason}; ours takes {ours:.1f} s")
        return
    beside = f"Stan: {run.compile_seconds:.1f} s to compile + {run.seconds:.1f} s"
    ratio = ours / (run.compile_seconds + run.seconds)
    print_target(measure, MAIN, f"{ours:.1f} s", beside, ratio, most=0.25)


def compilations(session: Session) -> None:
    def sample(y: Any, mu: float, rate: float) -> None:
        priors = {"nu": bv.Prior("Gamma", alpha=2, beta=rate)}
        model = bv.Model.from_spec(MAIN, priors=priors, fixed={"mu": mu})
        model.sample(y, 20, seed=1, progress=False).volatility()

    sample(session.y, 0.0, 0.1)
    with event.install_recorder("numba:run_pass") as recorder:
        sample(bv.load_example("nasdaq").iloc[:777], 0.05, 0.3)
    measure = "new data, length, prior settings and fixed values"
    print_target(measure, MAIN, "", "", len(recorder.buffer), most=0, unit=" compiler passes")


def _time_command(session: Session, *flags: str, **environment: str) -> float:
    options = ["--model", MAIN, "--draws", str(session.options.draws), "--seed", "1", *flags]
    with _prices(session) as path:
        return timed(_python, ["-m", "bayesvol", "fit", path, *options], environment)[0]


@contextmanager
def _prices(session: Session) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        returns = bv.load_example("sp500").iloc[-len(session.y) - 1 :]
        (100 * np.exp(returns.cumsum() / 100)).rename("close").to_csv(path)
        yield str(path)


def _python(arguments: list[str], environment: dict[str, str]) -> None:
    # An installed package has its bytecode, and a clone must be allowed to write its own.
    environment = os.environ | environment | {"PYTHONDONTWRITEBYTECODE": ""}
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True
    )
    # Chains shortened by --draws fail their checks, but the command still prints its results.
    if done.returncode and not done.stdout:
        raise RuntimeError(f"python {' '.join(arguments)} failed:\n{done.stderr}")
