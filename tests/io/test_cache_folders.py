"""A user without a writable home. A file stands in each folder's way, which stops root too."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import hyflow
from hyflow.io import cache_folders

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="names the home as Linux does")


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    """Gives the cache folder to expect."""
    (tmp_path / "home").touch()
    for name in ("HYFLOW_CACHE", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "environ", os.environ | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)})
    monkeypatch.delitem(sys.modules, "numba", raising=False)  # or later tests would compile their kernels anew
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    cache_folders._temporary_cache.cache_clear()
    yield tmp_path / f"hyflow-cache-{os.getuid()}"
    cache_folders._temporary_cache.cache_clear()


def test_a_kernel_of_a_read_only_install_imports(homeless, tmp_path):
    (tmp_path / "__pycache__").touch()
    (tmp_path / "kernel.py").write_text("import numba\nimport hyflow\n@numba.njit(cache=True)\ndef one(): return 1\n")
    environment = os.environ | {"PYTHONPATH": str(Path(hyflow.__file__).parents[1])}
    done = subprocess.run([sys.executable, tmp_path / "kernel.py"], capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    assert (homeless / "numba").is_dir()


def test_all_caches_share_a_private_folder(homeless):
    cache_folders.redirect_library_caches()
    assert cache_folders.cache_folder() == Path(os.environ["MPLCONFIGDIR"]).parent == homeless
    assert homeless.stat().st_mode & 0o777 == 0o700


def test_a_user_whom_the_system_does_not_know_gets_a_home(homeless, monkeypatch):
    del os.environ["HOME"]
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    cache_folders.redirect_library_caches()
    assert Path.home() == homeless and cache_folders.cache_folder().is_relative_to(homeless)


def test_a_folder_that_others_can_write_to_is_not_used(homeless):
    homeless.mkdir()
    homeless.chmod(0o777)
    assert cache_folders.cache_folder() != homeless


def test_named_folders_are_used_as_given(homeless, tmp_path):
    os.environ.update(HYFLOW_CACHE=str(tmp_path / "ours"), MPLCONFIGDIR="theirs")
    cache_folders.redirect_library_caches()
    assert (os.environ["NUMBA_CACHE_DIR"], os.environ["MPLCONFIGDIR"]) == (str(tmp_path / "ours/numba"), "theirs")


def test_nothing_changes_with_a_writable_home(homeless, tmp_path):
    os.environ["HOME"] = str(tmp_path)
    cache_folders.redirect_library_caches()
    assert "NUMBA_CACHE_DIR" not in os.environ and cache_folders.cache_folder() == tmp_path / ".cache/hyflow"
