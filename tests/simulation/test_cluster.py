import json
import socket
import subprocess
import sys
import time

import pytest
from distributed import Client

from hyflow.api.run import run
from hyflow.api.sweep import sweep
from hyflow.inputs.errors import InputError
from hyflow.simulation import workers as workers_module


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two worker processes on loopback, started as the manual says. Gives the address and workers."""
    folder = tmp_path_factory.mktemp("cluster")
    file, processes = folder / "scheduler.json", []

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local]
        processes.append(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_sweep_on_the_cluster_equals_single_runs(cluster, demo_run, tmp_path):
    file = tmp_path / "sweep.yaml"
    file.write_text("scenario: demo\nvary: {clearing.enabled: [true, false]}\n")
    table = sweep(file, tmp_path / "out", scheduler=cluster[0])
    assert list(table["status"]) == ["done", "done"]
    assert table.loc[1, "cost_eur"] == demo_run.summary["cost_eur"]


def test_a_run_outlives_a_killed_worker(cluster, demo_run, tmp_path, assert_same_results):
    address, workers = cluster

    def kill_one(stage, done, steps):
        if done >= 2 * 96:  # the day's flows are at the workers by now
            workers[0].kill()

    assert_same_results(run("demo", tmp_path, scheduler=address, progress=kill_one), demo_run)
    assert workers[0].poll() is not None


def test_a_scheduler_that_does_not_answer_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(workers_module, "_CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="dask scheduler"):
            run("demo", tmp_path, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
