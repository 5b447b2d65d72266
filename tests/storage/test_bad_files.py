"""Failed writes, and files that are damaged, foreign or from a later version."""

import errno
import json
import os
import sys

import h5py
import numpy as np
import pytest
import xarray as xr

import bayesvol as bv
from bayesvol._storage import netcdf


def rewrite(path, old, new):
    """Change the record, with a checksum to match."""
    record, arrays = netcdf.unpack(path)
    text = json.dumps(record)
    assert old in text
    path.write_bytes(netcdf.pack(json.loads(text.replace(old, new)), arrays, {}))


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file(failure, saved, filtered, returns, monkeypatch):
    def fail(descriptor):
        raise failure

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        filtered(2 * returns).save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_saving_again_keeps_links_and_permissions(saved, filtered, returns):
    link = saved.with_name("latest.nc")
    link.symlink_to(saved)
    saved.chmod(0o600)
    filtered(returns[:30]).save(link)
    assert link.is_symlink()
    assert saved.stat().st_mode & 0o777 == 0o600
    assert bv.load(saved).nobs == 30


def test_a_missing_folder_is_named(filtered, returns, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent.fit\.nc"):
        filtered(returns).save(tmp_path / "absent" / "fit.nc")


@pytest.mark.parametrize("share", [0.001, 0.1, 0.5, 0.999])
def test_truncated(saved, share):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(share * len(content))])
    with pytest.raises(bv.DataError, match="truncated or damaged"):
        bv.load(saved)


def test_one_changed_number_is_noticed(saved, returns):
    saved.write_bytes(saved.read_bytes().replace(returns[3].tobytes(), np.float64(1).tobytes()))
    with pytest.raises(bv.DataError, match="checksum"):
        bv.load(saved)


@pytest.mark.parametrize("content", [b"", b"date,close\n2024-01-02,5\n"])
def test_not_netcdf(path, content):
    path.write_bytes(content)
    with pytest.raises(bv.DataError, match="not a saved fit"):
        bv.load(path)


def test_someone_elses_netcdf(path):
    xr.Dataset({"x": ("t", [1.0])}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(bv.DataError, match="NetCDF, but not a saved fit"):
        bv.load(path)


def test_a_later_format(saved):
    with h5py.File(saved, "a") as file:
        file.attrs["bayesvol_format"] = netcdf.POOLED_FORMAT + 1
    with pytest.raises(bv.DataError, match=rf"format {netcdf.POOLED_FORMAT + 1}.*Upgrade"):
        bv.load(saved)


def test_a_declared_size_is_not_allocated(saved):
    with h5py.File(saved, "a") as file:
        file.create_dataset("bayesvol/array99", shape=(10**12,), dtype=float, chunks=True)
    with pytest.raises(bv.DataError, match="does not hold the numbers"):
        bv.load(saved)


def test_a_link_to_another_file_is_not_followed(saved):
    copy = saved.with_name("copy.nc")
    copy.write_bytes(saved.read_bytes())
    with h5py.File(saved, "a") as file:
        del file["bayesvol"]
        file["bayesvol"] = h5py.ExternalLink(str(copy), "bayesvol")
    with pytest.raises(bv.DataError, match="lacks 'bayesvol'"):
        bv.load(saved)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Model"', '"read_returns"', "Unknown kind of model"),
        ('"garch"', '"later"', "'later' of a later version"),
        ('"series"', '"other"', "damaged"),
        ('"count": 40', '"count": 400', "damaged"),
        ('"omega"', '"level"', "saved with the parameters"),
    ],
)
def test_only_known_things_are_built(saved, old, new, message):
    rewrite(saved, old, new)
    with pytest.raises((bv.DataError, bv.SpecError), match=message):
        bv.load(saved)


def test_a_named_module_is_never_imported(saved, monkeypatch):
    saved.with_name("their_models.py").write_text("")
    monkeypatch.syspath_prepend(saved.parent)
    rewrite(saved, '"garch"', '"theirs"')
    rewrite(saved, '"user_class": null', '"user_class": "their_models.Theirs"')
    with pytest.raises(bv.SpecError, match=r"their_models\.Theirs"):
        bv.load(saved)
    assert "their_models" not in sys.modules
