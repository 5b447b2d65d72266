"""Chains, and arrays of draws by dates, are held whole only if they fit."""

import re
import sys
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import pytest

import bayesvol as bv
from bayesvol import _machine
from bayesvol._data import limits
from bayesvol._pymc import inference_data

ALLOWANCE = 20_000_000


@pytest.fixture
def fit(posterior, monkeypatch):
    monkeypatch.setattr(inference_data, "memory_allowance", lambda: ALLOWANCE)
    return type(posterior)(posterior.model, posterior._estimate)


def test_idata_refuses_before_it_allocates(fit):
    tracemalloc.start()
    try:
        with pytest.raises(MemoryError, match=r"0\.2 GB"):
            _ = fit.idata
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < ALLOWANCE


def test_the_remedies_in_the_message_work(fit):
    with pytest.raises(MemoryError, match="paths=False") as refusal:
        _ = fit.idata
    idata = fit.to_idata(thin=int(re.search(r"thin=(\d+)", str(refusal.value))[1]))
    held = idata.posterior["volatility"].nbytes + idata.log_likelihood["y"].nbytes
    assert ALLOWANCE / 2 < held <= ALLOWANCE
    assert fit.to_idata(paths=False).posterior["omega"].shape == (4, 1000)
    assert len(fit.volatility()) == fit.nobs


@contextmanager
def only_spare(size, kind, usage):
    import resource

    kind, status = getattr(resource, kind), Path("/proc/self/status").read_text()
    before = resource.getrlimit(kind)
    used = 1024 * int(re.search(rf"{usage}:\s+(\d+)", status)[1])
    resource.setrlimit(kind, (used + size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(kind, before)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's account of a process")
@pytest.mark.parametrize("limit", [("RLIMIT_AS", "VmSize"), ("RLIMIT_DATA", "VmData")])
def test_a_ulimit_counts_what_is_mapped_already(limit, posterior):
    with only_spare(150_000_000, *limit):
        with pytest.raises(MemoryError, match=r"to_idata\(thin=3\)"):
            posterior.to_idata()
        with pytest.raises(bv.SpecError, match="Lower chains"):
            limits.check_chain_memory(4, 100_000)
        limits.check_chain_memory(4, 1250)


@pytest.mark.parametrize(
    ("groups", "file"),
    [
        ("0::/", "memory.max"),
        ("0::/job/step", "job/memory.max"),
        ("5:cpu:/other\n4:memory:/job/step\n0::/", "memory/job/step/memory.limit_in_bytes"),
        # A container of version 1 sees its own group as the root, under the host's name for it.
        ("4:memory:/docker/abc", "memory/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_container_or_job_counts(groups, file, tmp_path, monkeypatch):
    files = {"cgroup": groups, "job/step/memory.max": "max", file: "1000000"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(_machine, "_PROCESS", tmp_path)
    monkeypatch.setattr(_machine, "_GROUPS", tmp_path)
    assert inference_data.memory_allowance() == 500_000


@pytest.mark.parametrize("sampler", ["nutpie", "pymc"])
def test_a_warm_up_that_cannot_be_held_is_refused_before_the_data_are_read(sampler, monkeypatch):
    monkeypatch.setattr(limits, "physical_memory", lambda: 8 * 2**30)
    with pytest.raises(bv.SpecError, match=r"1,000 chains of 1,001,000 steps.*Lower chains, tune"):
        bv.Model().sample(None, chains=1000, tune=1_000_000, sampler=sampler)
    with pytest.raises(bv.DataError):
        bv.Model().sample(None, chains=4, tune=1_000_000, sampler=sampler)
