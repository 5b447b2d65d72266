"""Files that hold a population stay readable, and keep it as their prior."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesvol as bv
from bayesvol._api.loading import load_one
from bayesvol._storage import netcdf
from tests.storage.make_pooled_fixtures import FOLDER, LENGTHS


def test_a_panel():
    pooled = bv.load(FOLDER / "panel.nc")
    assert [fit.nobs for fit in pooled.values()] == list(LENGTHS)
    assert "constant" in pooled.failures["flat"]
    shown = xr.load_dataset(FOLDER / "panel.nc", group="posterior", engine="h5netcdf")
    np.testing.assert_array_equal(pooled["S1"].draws["nu"], shown["nu"].sel(asset="S1").values.flat)
    then = json.loads((FOLDER / "results.json").read_text())
    assert pooled.population()["typical"].to_dict() == pytest.approx(then)
    with pytest.raises(bv.DataError, match="holds a pooled panel"):
        load_one(FOLDER / "panel.nc")


def test_a_member_finds_the_same_mode_again():
    fit = bv.load(FOLDER / "member.nc")
    assert fit.model == bv.load(FOLDER / "panel.nc")["S0"].model != bv.Model.from_spec("garch-t")
    pd.testing.assert_series_equal(fit.model.map(fit.returns).params, fit.params, rtol=1e-3)


@pytest.mark.parametrize("name", ["panel.nc", "member.nc"])
def test_a_release_that_knows_no_population_refuses_the_file(name, monkeypatch):
    monkeypatch.setattr(netcdf, "POOLED_FORMAT", netcdf.FORMAT)
    with pytest.raises(bv.DataError, match=r"format 3.*Upgrade"):
        bv.load(FOLDER / name)


def test_other_fits_keep_the_format_that_earlier_releases_read(saved):
    assert netcdf.unpack(saved)[0]["format"] == 2
