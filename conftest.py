"""Set-up shared by the tests and the docstring examples."""

import gc
import os
import signal
import sys
from collections.abc import Iterator

# Test workers already fill the cores. This reaches subprocesses, and libraries not yet loaded.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
# PyTensor's C code takes longer to optimise than these tests take to run it, and noting where each
# variable was made is half the cost of building a graph.
if "gcc__cxxflags" not in (flags := os.environ.get("PYTENSOR_FLAGS", "")):
    os.environ["PYTENSOR_FLAGS"] = f"gcc__cxxflags=-O0,traceback__limit=0,{flags}"

import pytest
from threadpoolctl import threadpool_limits

import bayesvol as bv

# Zarr's pytest plugin has loaded NumPy before this file is read.
threadpool_limits(1, "blas")

# Graphs and compilers make millions of objects, and the collector would keep walking over them.
gc.set_threshold(100_000, 20, 20)


@pytest.fixture(autouse=True)
def _docstring_names(doctest_namespace: dict[str, object]) -> None:
    doctest_namespace["bv"] = bv


@pytest.fixture(autouse=True)
def _close_figures() -> Iterator[None]:
    """Tests of plots count the open figures, whichever test ran before them."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def ctrl_c() -> Iterator[None]:
    """SIGINT raises KeyboardInterrupt, although a shell starts background jobs with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def sp500() -> object:
    """Ten years of daily percent returns, 2009 to 2018."""
    return bv.load_example("sp500").iloc[-2516:]


@pytest.fixture(scope="session")
def posterior(sp500: object) -> object:
    """One real GARCH(1,1)-t posterior, shared so that tests stay quick."""
    return bv.Model(bv.GARCH(), bv.StudentT()).sample(sp500, seed=1)
