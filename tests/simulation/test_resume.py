import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hyflow.api.run import run
from hyflow.errors import HyflowError, InputError
from hyflow.results.folder import Checkpoint, locked
from hyflow.results.run import open_run


class Break(Exception):
    pass


def broken_off(folder, scenario="demo", **settings):
    def stop(stage, done, steps):
        if steps and done >= 4 * 96:
            raise Break

    with pytest.raises(Break):
        run(scenario, folder, workers=1, checkpoint_seconds=0, progress=stop, **settings)
    assert 0 < Checkpoint.load(folder).done < 7 * 96


def test_results_do_not_depend_on_the_workers(demo_run, tmp_path, assert_same_results):
    assert_same_results(run("demo", tmp_path, workers=3), demo_run)


def test_the_stored_scenario_gives_the_same_results(demo_run, tmp_path, assert_same_results):
    assert_same_results(run(demo_run.folder / "scenario.yaml", tmp_path, workers=1), demo_run)


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("sign", ["SIGKILL", "SIGINT"])
def test_a_killed_run_resumes(demo_run, tmp_path, hyflow_cli, assert_same_results, sign):
    arguments = ["run", "demo", "--out", str(tmp_path), "--checkpoint-seconds", "0", "--workers", "2"]
    command = [sys.executable, "-m", "hyflow", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        while not ((tmp_path / "checkpoint.npz").exists() and Checkpoint.load(tmp_path).done):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.01)
        os.killpg(process.pid, getattr(signal, sign))
        assert "Traceback" not in process.stderr.read()
    assert process.returncode != 0
    status, printed = hyflow_cli(*arguments[:-1], "1")
    assert status == 0
    assert "Resuming" in printed
    assert_same_results(open_run(tmp_path), demo_run)


def test_a_full_disk_leaves_the_run_resumable(demo_run, tmp_path, monkeypatch, assert_same_results):
    write, calls = Path.write_bytes, iter(range(3 * len(demo_run.names) + 5))

    def write_until_full(path, content):
        if path.suffix == ".parquet" and next(calls, None) is None:
            write(path, b"PAR1 half a file")
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_until_full)
        with pytest.raises(HyflowError, match="disk is full"):
            run("demo", tmp_path, workers=1, checkpoint_seconds=0)
    with pytest.raises(InputError, match="not finished"):
        open_run(tmp_path)
    assert_same_results(run("demo", tmp_path, workers=1), demo_run)


def test_a_changed_setting_is_named(tmp_path):
    broken_off(tmp_path)
    with pytest.raises(InputError, match=r"unfinished run with other settings \(prices.co2_eur_per_t\)"):
        run("demo", tmp_path, overrides=["prices.co2_eur_per_t=90"], workers=1)


def test_a_run_that_lost_its_first_days_does_not_resume(tmp_path):
    broken_off(tmp_path)
    shutil.rmtree(tmp_path / "series")
    with pytest.raises(InputError, match="lacks some of its files"):
        run("demo", tmp_path, workers=1)


def test_a_changed_input_file_is_noticed(tmp_path):
    import pandas as pd

    weather, out = tmp_path / "weather.csv", tmp_path / "run"
    hours = pd.date_range("2018-12-31", "2020-01-02", freq="h", tz="UTC", name="time")
    overrides = [f"series.temperature_c={weather}"]
    pd.DataFrame({"temperature": 5.0}, hours).to_csv(weather)
    broken_off(out, overrides=overrides)
    pd.DataFrame({"temperature": 6.0}, hours).to_csv(weather)
    with pytest.raises(InputError, match="other input files"):
        run("demo", out, overrides=overrides, workers=1)


def test_a_finished_run_is_replaced_only_on_request(demo_run, tmp_path, hyflow_cli):
    folder = shutil.copytree(demo_run.folder, tmp_path / "run")
    before = (folder / "summary.json").read_bytes()
    other = ["run", "demo", "--out", folder, "--workers", "1", "--set", "step=1h"]
    assert hyflow_cli(*other[:-2])[0] == 0
    status, printed = hyflow_cli(*other)
    assert status == 2
    assert "--overwrite" in printed
    assert (folder / "summary.json").read_bytes() == before
    assert hyflow_cli(*other, "--overwrite")[0] == 0
    assert len(open_run(folder).series("totals")) == 7 * 24


def test_a_foreign_folder_is_never_written_to(tmp_path, hyflow_cli):
    (tmp_path / "thesis.txt").write_text("mine")
    assert hyflow_cli("run", "demo", "--out", tmp_path, "--overwrite", "--workers", "1")[0] == 2
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


def test_two_runs_cannot_share_a_folder(tmp_path):
    with locked(tmp_path, "run"), pytest.raises(InputError, match="another run is writing"):
        run("demo", tmp_path, workers=1)


def test_a_damaged_checkpoint_or_a_later_format_is_refused(demo_run, tmp_path):
    folder = shutil.copytree(demo_run.folder, tmp_path / "run")
    (folder / "summary.json").write_text(json.dumps({**demo_run.summary, "format_version": 99}))
    with pytest.raises(InputError, match="Upgrade HyFlow"):
        open_run(folder)
    (folder / "checkpoint.npz").write_bytes(b"PK broken")
    with pytest.raises(InputError, match="damaged"):
        run("demo", folder, workers=1)


def test_ctrl_c_within_a_kernel_is_no_crash_but_other_system_errors_are(hyflow_cli, monkeypatch, tmp_path):
    inner = SystemError("returned a result with an exception set")

    def kernel(*arguments):
        raise SystemError("returned a result with an exception set") from inner

    monkeypatch.setattr("hyflow.hub.fast.merit_order.least_points", kernel)
    arguments = ("run", "demo", "--out", tmp_path, "--workers", 1)
    with pytest.raises(SystemError):
        hyflow_cli(*arguments)
    inner.__cause__ = KeyboardInterrupt()
    assert hyflow_cli(*arguments)[0] == 130
