"""The kernel cache on disk. A small source stands in for a model's, which takes seconds."""

import os
import runpy
import stat
import subprocess
import sys

import numba
import pytest

from bayesvol._disk import cache_entries, cache_folder, clear_cache
from bayesvol._kernel import cache

SOURCE = """
from numba import cfunc

@cfunc("float64(float64)", cache=CACHE)
def kernel(x):
    return 2 * x
"""
posix_only = pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX permissions")


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESVOL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_LOADED", {})


def comes_from_disk():
    """Load the kernel as a new process would, and check that it works."""
    cache._LOADED.clear()
    kernel = cache.load(SOURCE).kernel
    assert kernel.ctypes(21.0) == 42
    return bool(kernel.cache_hits)


def test_an_entry_is_written_reused_and_cleared():
    assert [comes_from_disk(), comes_from_disk()] == [False, True]
    (cache_folder() / "notes.txt").write_text("not ours")
    assert clear_cache() == 1
    assert [x.name for x in cache_folder().iterdir()] == ["notes.txt"]
    assert not comes_from_disk()


@posix_only
def test_the_folder_is_private_whatever_the_umask():
    before = os.umask(0)
    try:
        comes_from_disk()
    finally:
        os.umask(before)
    for folder in (cache_folder(), *cache_entries()):
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700


@posix_only
@pytest.mark.parametrize("mode", [0o770, 0o707])
def test_a_folder_that_others_can_write_is_not_read(mode):
    comes_from_disk()
    cache_folder().chmod(mode)
    assert not comes_from_disk()


@posix_only
def test_the_folder_of_another_user_is_not_read(monkeypatch):
    comes_from_disk()
    monkeypatch.setattr(os, "getuid", lambda: cache_folder().stat().st_uid + 1)
    assert not comes_from_disk()


@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize("pattern", ["*.py", "*.nbi", "*.nbc"], ids=["source", "index", "data"])
def test_a_truncated_entry_is_repaired(pattern, kept):
    comes_from_disk()
    (path,) = cache_folder().rglob(pattern)
    size = path.stat().st_size
    os.truncate(path, int(size * kept))
    comes_from_disk()
    assert path.stat().st_size > 0.9 * size
    assert comes_from_disk()


def test_a_home_that_cannot_be_written(tmp_path, monkeypatch):
    # Nothing can be made under a file, even by root.
    home = tmp_path / "home"
    home.touch()
    monkeypatch.setenv("HOME", str(home))
    for name in ("BAYESVOL_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    if not cache_folder().is_relative_to(home):
        pytest.skip("this system's cache folder does not follow HOME")
    assert [comes_from_disk(), comes_from_disk()] == [False, False]
    assert cache_entries() == []


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (numba, "__version__", "0.0"),
        (cache.llvmlite, "__version__", "0.0"),
        (cache.llvmlite.binding, "get_host_cpu_name", lambda: "another"),
    ],
    ids=["numba", "llvmlite", "processor"],
)
def test_another_library_or_processor_has_its_own_entry(owner, name, value, monkeypatch):
    comes_from_disk()
    monkeypatch.setattr(cache, "_environment", cache._environment.__wrapped__)
    monkeypatch.setattr(owner, name, value)
    assert not comes_from_disk()
    assert len(cache_entries()) == 2


def test_numbas_own_folder_gets_the_users_code_and_none_of_ours(tmp_path, monkeypatch):
    shared, script = tmp_path / "shared", tmp_path / "theirs.py"
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(shared))
    assert [comes_from_disk(), comes_from_disk()] == [False, True]
    assert not shared.exists()
    (entry,) = cache_entries()
    assert list(entry.rglob("*.nbc"))

    script.write_text(SOURCE)
    runpy.run_path(script, {"CACHE": True})
    assert [x.name.split(".")[0] for x in shared.rglob("*.nbc")] == ["theirs"]


def test_nothing_is_kept_if_the_user_has_replaced_numbas_locators(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "shared"))
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "UserProvidedCacheLocator")
    assert not comes_from_disk()
    assert not list(tmp_path.rglob("*.nbc"))


def test_kernels_compile_while_numba_is_switched_off(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    source = "from numba import njit\ntwice = njit(lambda x: 2 * x)"
    assert cache.load(source + SOURCE.replace("2 * x", "twice(x)")).kernel.ctypes(21.0) == 42
    assert numba.config.DISABLE_JIT


def test_several_processes_start_at_once():
    script = (
        "from bayesvol._kernel import cache; print(flush=True); input();"
        f"print(cache.load({SOURCE!r}).kernel.ctypes(21.0))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    children = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(4)]
    for child in children:
        child.stdout.readline()
    for child in children:
        print(file=child.stdin, flush=True)
    assert [child.communicate()[0] for child in children] == ["42.0\n"] * 4
    assert len(cache_entries()) == 1
    assert comes_from_disk()
