"""A home folder that cannot be written."""

import os
import subprocess
import sys

import pytest

from bayesvol import _disk
from bayesvol._disk import cache_folder

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a home that follows HOME")

SCRIPT = """
import sys
import bayesvol as bv
from bayesvol._cli import main

# A family that only PyMC has, so that PyMC is the first to ask for ArviZ.
bv.Model(priors={"mu": bv.Prior("Laplace", mu=0, b=1)}).map(y := bv.load_example("sp500")[-300:])
model = bv.Model(bv.GARCH(), bv.StudentT())
model.sample(y, 50, seed=1).save("fit.nc")
bv.load("fit.nc").plot.volatility().figure.savefig("plot.png")
model.to_pymc(y)
import pytensor
print(pytensor.config.compiledir, file=sys.stderr)
main(["forecast", "fit.nc"])
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    # The kernels that other tests have compiled stay in reach.
    monkeypatch.setenv("BAYESVOL_CACHE", str(cache_folder().parent.absolute()))
    for name in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "PYTENSORRC"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PYTENSOR_FLAGS", "cxx=")
    # Nothing can be made under a file, even by root.
    (tmp_path / "file").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "file" / "home"))


def test_everything_runs_and_leaves_nothing_behind(home, tmp_path):
    scratch = tmp_path / "temporary, files"
    scratch.mkdir()
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        capture_output=True,
        text=True,
    )
    assert "volatility" in done.stdout, done.stderr
    assert str(scratch.resolve() / "bayesvol-pytensor-") in done.stderr
    assert (tmp_path / "plot.png").stat().st_size
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("reason", ["home", "flag", "file"])
def test_pytensor_keeps_a_folder_that_is_usable_or_chosen(reason, home, tmp_path, monkeypatch):
    settings = tmp_path / "settings"
    settings.write_text("[global]\nbase_compiledir = chosen\n")
    name, value = {
        "home": ("HOME", tmp_path),
        "flag": ("PYTENSOR_FLAGS", "base_compiledir=chosen"),
        "file": ("PYTENSORRC", settings),
    }[reason]
    monkeypatch.setenv(name, str(value))
    monkeypatch.delitem(sys.modules, "pytensor", raising=False)
    before = os.environ["PYTENSOR_FLAGS"]
    _disk.shelter_pytensor()
    assert os.environ["PYTENSOR_FLAGS"] == before
    assert not (tmp_path / ".pytensor").exists()
