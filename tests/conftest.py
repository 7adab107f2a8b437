import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hyflow.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

_NAMED_DATA = os.environ.get("HYFLOW_DATA")
REAL_DATA = Path(_NAMED_DATA).absolute() if _NAMED_DATA and Path(_NAMED_DATA).is_dir() else None


def pytest_configure():
    """The tests already run side by side, so each keeps to one core unless it asks for workers."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"):
        os.environ.setdefault(name, "1")
    # A process that a test starts would take an installed copy, and compile its kernels once more.
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(Path(__file__).parents[1]), os.getenv("PYTHONPATH")]))


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through all the imported libraries


@pytest.fixture(scope="session")
def real_data():
    """The mirror of the open data. Where the folder exists, its tests run, and a file that it lacks fails them."""
    if REAL_DATA is None:
        pytest.skip("needs the real data, and HYFLOW_DATA names no folder")
    return REAL_DATA


@pytest.fixture(scope="session")
def real_exports(real_data):
    """Files as portals hand them out, beside the mirror."""
    if not (folder := real_data.parent / "exports").is_dir():
        pytest.skip("needs the folder `exports` beside HYFLOW_DATA")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _no_downloads(tmp_path_factory):
    """HyFlow downloads nothing while HYFLOW_DATA is set, so without the real data it names an empty folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HYFLOW_DATA", str(REAL_DATA or tmp_path_factory.mktemp("no-data")))
        yield


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Empty at the start, and shared by the test processes, so that each region is built once."""
    base = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HYFLOW_CACHE", str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"))
        yield


@pytest.fixture
def hyflow_cli(capsys):
    """Run a command in this process; gives its exit status and all that it printed."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stop.value.code or 0, printed.out + printed.err

    return run


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory, _own_cache):
    """The demo's week, run once. Do not change its folder."""
    from hyflow.api.report import write_report
    from hyflow.api.run import run

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hyflow.api.run.write_report", write_report)  # whatever the module that asks first leaves out
        return run("demo", tmp_path_factory.mktemp("demo") / "run", workers=1)
