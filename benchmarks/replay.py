"""Replay with proposals and the CSV, and `calibrate`: their speed against another checkout, growth and seams.

python -m benchmarks.replay [--against FOLDER] [--log FILE] [--rows N] [--rounds N] [--seams | --first]

FOLDER is a checkout of an earlier release, such as one made by `git worktree add FOLDER 30623a3`. FILE is a
micronizer's log with `true_core_temperature` columns, which then replaces the generated log and is calibrated on too.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.speed import PLANT, write_log

ROOT = Path(__file__).parent.parent
# It uses only what every release offers. The first replay loads the libraries and the compiled model.
TIMED = """
import json, sys, time, psutil, drytwin
plant, (log, out) = drytwin.load_plant(sys.argv[1]), sys.argv[2:]
drytwin.replay(plant, log, end=2 * plant.proposal_s, out=out)
began = time.process_time()
rows = drytwin.replay(plant, log, out=out).runs[0][1].rows
seconds, megabytes = time.process_time() - began, psutil.Process().memory_info().rss / 1e6
found = {"rows": rows, "seconds": seconds, "megabytes": megabytes, "from": drytwin.__file__}
if "true_core" in open(log).readline():
    began, probes = time.process_time(), [f"core_temperature{end}" for end in ("", "_1", "_2")]
    drytwin.calibrate(plant, log, mapping={name: f"true_{name}" for name in probes})
    found["calibration_s"] = time.process_time() - began
print(json.dumps(found))
"""
FIRST = "import sys, drytwin; drytwin.replay(drytwin.load_plant(sys.argv[1]), sys.argv[2], end=5)"


def timed(checkout: Path, log: Path) -> dict[str, float]:
    """In a process of its own, with the code of `checkout`."""
    command = [sys.executable, "-P", "-c", TIMED, PLANT, str(log), str(log.with_name("out.csv"))]
    alone = {"PYTHONPATH": str(checkout), "LOKY_MAX_CPU_COUNT": "1", "OPENBLAS_NUM_THREADS": "1"}  # so all work counts
    found = json.loads(subprocess.check_output(command, env=os.environ | alone))
    if not Path(found.pop("from")).is_relative_to(checkout):
        sys.exit(f"{checkout} holds no drytwin.")
    return dict(found)


def compiling(checkout: Path, log: Path) -> dict[str, float]:
    """What a start with an empty cache takes beyond the next one: seconds of waiting, and of all processors."""
    with tempfile.TemporaryDirectory() as cache:
        environment, clocks = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}, [os.times()]
        for _ in range(2):
            subprocess.run([sys.executable, "-P", "-c", FIRST, PLANT, str(log)], env=environment, check=True)
            clocks.append(os.times())
    cold, warm = np.diff([(each.elapsed, each.children_user + each.children_system) for each in clocks], axis=0)
    return dict(zip(("waiting_s", "compiling_s"), cold - warm, strict=True))


def shown(found: dict[str, float]) -> str:
    pace = found["rows"] / found["seconds"]
    return f"{found['rows']:,} rows, {found['seconds']:.2f} s, {pace:.0f} times real time, {found['megabytes']:.0f} MB"


def seams(log: Path, count: int) -> None:
    """The stated error beside the true one, which needs the whole log in one piece."""
    from drytwin import replay

    tables = []
    for stretches in (1, count):
        result = replay(PLANT, log, out=log.with_name("out.csv"), proposals=False, stretches=stretches)
        tables.append(np.genfromtxt(log.with_name("out.csv"), delimiter=",", names=True))
    (whole, cut), stated = tables, result.runs[0][1].seams
    for name in ("core_temperature", "moisture", "urease_inactivation"):
        error = np.abs(cut[name] - whole[name])
        error, shares = error[error > 0], (error / whole[f"{name}_sd"])[error > 0]
        print(f"{name} in {count} stretches, stated: RMS {stated.rms[name]:.2g}, worst {stated.worst[name]:.2g}")
        print(f"  true: RMS {np.sqrt(np.mean(error**2)):.2g}, worst {error.max():.2g} ({shares.max():.2g} sd)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--log", type=Path, metavar="FILE")
    parser.add_argument("--rows", type=int, default=1800, help="of the shorter log")
    parser.add_argument("--seams", action="store_true", help="also cut the longer log into stretches")
    parser.add_argument("--first", action="store_true", help="time the first start's compiling instead")
    parser.add_argument("--rounds", type=int, default=1, help="in which the checkouts take turns; the best counts")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        short = write_log(Path(folder) / "short.csv", given.rows)
        if given.log:
            shutil.copy(given.log, short)
        checkouts = [ROOT, given.against.resolve()] if given.against else [ROOT]
        measure = compiling if given.first else timed
        rounds = [[measure(checkout, short) for checkout in checkouts] for _ in range(given.rounds)]
        now, *others = ({key: min(each[key] for each in own) for key in own[0]} for own in zip(*rounds, strict=True))
        if given.first:
            for checkout, found in zip(checkouts, (now, *others), strict=True):
                print(f"{checkout}: waits {found['waiting_s']:.1f} s, and works {found['compiling_s']:.1f} s")
            return
        print(f"This checkout: {shown(now)}")
        for then in others:
            print(f"{given.against}: {shown(then)}")
            print(f"This checkout is {then['seconds'] / now['seconds']:.1f} times as fast.")
            if given.log:
                print(f"It calibrates in {now['calibration_s']:.1f} s, against {then['calibration_s']:.1f} s.")
        if given.log:
            return
        long = write_log(Path(folder) / "long.csv", 10 * given.rows)
        more = timed(ROOT, long)
        ratios = ", ".join(f"{more[key] / now[key]:.2f} times the {key}" for key in ("seconds", "megabytes"))
        print(f"Ten times the log: {shown(more)}; {ratios}")
        if given.seams:
            seams(long, max(given.rows // 360, 2))


if __name__ == "__main__":
    main()
