"""Wall time and memory of whole commands, as a user gives them. Needs the extra `benchmark`.

Memory is the proportional set size of the command and all its workers, sampled twice a second.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil


@dataclass
class Measured:
    seconds: float
    memory_gb: list[float]

    def __str__(self):
        return f"{self.seconds:.2f} s, {max(self.memory_gb, default=0):.2f} GB"


def memory_gb(process):
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            memory = member.memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 1e9


def hyflow(*arguments):
    begun, samples = time.perf_counter(), []
    command = [sys.executable, "-m", "hyflow", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        while process.returncode is None:
            try:
                printed = process.communicate(timeout=0.5)[1]
            except subprocess.TimeoutExpired:
                samples.append(memory_gb(psutil.Process(process.pid)))
    assert process.returncode == 0, printed
    return Measured(time.perf_counter() - begun, samples)


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def start(out):
    print(f"--help: {min(hyflow('--help').seconds for _ in range(5)):.2f} s")
    cold, cached = (hyflow("build", "austria-2019", "--out", out / name) for name in ("cold", "cached"))
    print(f"build austria-2019: {cold}; from the cache {cached}, {cold.seconds / cached.seconds:.1f} times faster")


def thesis(out):
    rhythm = ("--set", "horizon=12h", "--set", "replan_every=15min")
    whole = hyflow(
        "run", "austria-2019", "--start", "2019-01-21", "--end", "2019-01-24", *rhythm, "--out", out / "thesis"
    )
    print(
        f"thesis mode, three days: {whole}; {whole.seconds / summary(out / 'thesis')['steps']:.3f} s a step, all told"
    )


def scale(out):
    small, large = (hyflow("run", "demo", "--set", f"demo.sites={n}", "--out", out / f"demo{n}") for n in (400, 4000))
    slower, larger = large.seconds / small.seconds, max(large.memory_gb) / max(small.memory_gb)
    ratios = f"{slower:.1f} times the time, {larger:.1f} times the memory"
    print(f"a made-up week with its build: 400 cells {small}; 4,000 cells {large}; {ratios}")


def main():
    benchmarks = {benchmark.__name__: benchmark for benchmark in (start, thesis, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=benchmarks)
    parser.add_argument("--keep", type=Path, help="a new folder to leave the runs in")
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        for name in given.names:
            os.environ["HYFLOW_CACHE"] = str(Path(folder, f"cache-{name}"))
            benchmarks[name](given.keep or Path(folder))


if __name__ == "__main__":
    main()
