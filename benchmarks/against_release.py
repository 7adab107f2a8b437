"""Times an Austrian year with the release and with this code, in one run. Needs git and the extra `benchmark`.

    python benchmarks/against_release.py [austria-2019] [austria-2030] [--weeks 13]

The release is installed from this repository's history, beside the same libraries. Each command has its kernels
compiled and an empty cache, and is timed from its start to its report. Keep the machine idle.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from commands import hyflow, summary

RELEASE = "2d76454"
REPOSITORY = Path(__file__).resolve().parents[1]


def install(revision, folder):
    source = f"git+{REPOSITORY.as_uri()}@{revision}"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, source], check=True
    )
    return folder


def run(code, out, *arguments):
    os.environ.update(PYTHONPATH=str(code), HYFLOW_CACHE=str(out.with_name(f"{out.name}-cache")))
    measured = hyflow("run", *arguments, "--out", out)
    size_mb = sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / 1e6
    return measured, size_mb, summary(out)


def compare(scenario, release, out, given):
    in_blocks = ("--set", f"blocks.weeks={given.weeks}")
    cases = {
        "release": (release, "--workers", 2),
        "unbroken": (REPOSITORY, "--workers", 2),
        "blocks, two workers": (REPOSITORY, "--workers", 2, *in_blocks),
        **({} if given.skip_one_worker else {"blocks, one worker": (REPOSITORY, "--workers", 1, *in_blocks)}),
    }
    found = {}
    for name, (code, *options) in cases.items():
        found[name] = measured, size_mb, sums = run(code, out / f"{scenario}-{len(found)}", scenario, *options)
        released, released_mb, _ = found["release"]
        print(
            f"{scenario}, {name}: {measured}, {size_mb:.0f} MB. Of the release's: "
            f"{measured.seconds / released.seconds:.2f} of the time, {size_mb / released_mb:.2f} of the folder.\n"
            f"  { ({stage: round(seconds) for stage, seconds in sums['seconds_by_stage'].items()}) }",
            flush=True,
        )
    (two, _, sums), unbroken_eur = found["blocks, two workers"], found["unbroken"][2]["cost_eur"]
    worth_eur = sum(seam["worth_eur"] for seam in sums["seams"])
    print(
        f"Blocks cost {sums['cost_eur'] / unbroken_eur - 1:+.3%} against the unbroken run, and "
        f"{(sums['cost_eur'] + worth_eur) / unbroken_eur - 1:+.3%} with the worth of what their seams add."
    )
    if not given.skip_one_worker:
        print(f"Two workers are {found['blocks, one worker'][0].seconds / two.seconds:.2f} times as fast as one.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["austria-2019", "austria-2030"])
    parser.add_argument("--revision", default=RELEASE)
    parser.add_argument("--weeks", type=int, default=13, help="of a block")
    parser.add_argument("--skip-one-worker", action="store_true")
    parser.add_argument("--keep", type=Path, help="a new folder to leave the runs in")
    given = parser.parse_args()
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        out, release = (given.keep or folder).resolve(), install(given.revision, folder / "release")
        os.chdir(folder)  # or Python would find this code before the release
        for name, code in (("release", release), ("today", REPOSITORY)):
            run(code, folder / f"compile-{name}", "demo", "--workers", 1)
        for scenario in given.scenarios:
            compare(scenario, release, out, given)
        os.chdir(REPOSITORY)


if __name__ == "__main__":
    main()
