"""How fast and how small the micronizer's twin is: in replay, live, at ten times the size, and at start.

python -m benchmarks.speed [--ticks 10000] [--speed 50] [--plant NAME] [--only replay|scale|live|memory|start]
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import psutil
import yaml

from benchmarks.installation import devices_on_free_ports, install
from drytwin.plantfile import load_plant
from tests.services import Mosquitto, fetch
from tests.support import COMMAND, eventually, free_port

PLANT = "soy-micronizer"
ROWS = 1800


def write_log(path: Path, rows: int, monitored: int = 0) -> Path:
    from simulators.plants import build

    plant = load_plant(PLANT)
    assert plant.simulation is not None
    setpoints = plant.local_setpoints()
    product = build(plant.simulation, setpoints)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *product.sensors(), *(f"extra_{number}" for number in range(monitored))])
        for second in range(rows):
            shown = ["" if value != value else f"{value:.6g}" for value in product.sensors().values()]
            writer.writerow([second, *shown, *[shown[0]] * monitored])
            product.advance(1, setpoints)
    return path


def replayed(log: str, overrides: str) -> None:
    """In a process of its own, so that its memory is its own."""
    from drytwin.replays import replay

    plant = load_plant(PLANT).changed(json.loads(overrides))
    replay(plant, log, end=2)  # imports, and the compiled model
    began = time.process_time()
    rows = replay(plant, log, out=f"{log}.out.csv").runs[0][1].rows
    seconds, megabytes = time.process_time() - began, psutil.Process().memory_info().rss / 1e6
    print(json.dumps({"seconds": seconds, "times_real_time": rows / seconds, "megabytes": megabytes}))


def replay_case(folder: Path, rows: int = ROWS, monitored: int = 0, **overrides: int) -> dict[str, float]:
    log = write_log(folder / f"{rows}-{monitored}.csv", rows, monitored)
    keys: dict[str, Any] = {f"belt.{key}": value for key, value in overrides.items()}
    keys |= {f"signals.extra_{number}": {"use": "monitor"} for number in range(monitored)}
    code = "import sys; from benchmarks.speed import replayed; replayed(*sys.argv[1:])"
    return dict(json.loads(subprocess.check_output([sys.executable, "-c", code, str(log), json.dumps(keys)])))


def scale(folder: Path) -> dict[str, dict[str, float]]:
    usual = replay_case(folder)
    larger = {
        "parcels": replay_case(folder, parcels_per_zone=50),
        "signals": replay_case(folder, monitored=99),
        "log length": replay_case(folder, 10 * ROWS),
    }
    ratios = {name: {key: case[key] / usual[key] for key in ("seconds", "megabytes")} for name, case in larger.items()}
    return {"usual": usual, **{f"ten times the {name}": ratio for name, ratio in ratios.items()}}


def live(folder: Path, ticks: int, speed: float) -> dict[str, float]:
    """In automatic, with the screen's server, against `drytwin emulate` and Mosquitto as processes."""
    import numpy as np

    from drytwin.compilation import compile_model
    from drytwin.live.console import Console
    from drytwin.live.line import open_line
    from drytwin.live.pace import Pace
    from drytwin.screen.server import serve

    with ExitStack() as stack:
        broker, devices = stack.enter_context(Mosquitto(folder)), devices_on_free_ports(PLANT)
        keys = {
            "devices": devices,
            "mqtt": {"port": broker.port},
            "screen": {"port": 0},
            "control": {"watchdog_s": 10 * speed},
        }
        (file := folder / "plant.yaml").write_text(yaml.safe_dump({"extends": PLANT, **keys}))
        compile_model(plant := load_plant(file))
        emulator = subprocess.Popen([*COMMAND, "emulate", str(file), "--speed", str(speed)], stdout=subprocess.DEVNULL)
        stack.callback(emulator.wait)
        stack.callback(emulator.terminate)
        line = stack.enter_context(open_line(plant, folder / "data", plant.wiring()))
        eventually(lambda: line.fieldbus.refresh(1).emulated_speed, 120)
        pace, tick, durations, automatic = Pace(line), line.tick, [], []
        stack.enter_context(serve(Console(line, pace), plant.screen))

        def timed(epoch: float, seconds: float) -> Any:
            began = time.perf_counter()
            snapshot = tick(epoch, seconds)
            durations.append(time.perf_counter() - began)
            automatic.append(line.twin.operator.modes.actual == "automatic")
            if line.twin.operator.hindrance is None:
                line.twin.operator.request_mode("automatic", "benchmark")
            if len(durations) == ticks:
                pace.stop()
            return snapshot

        vars(line)["tick"] = timed
        pace.run()
        median, high, longest = np.percentile(durations, [50, 99, 100]) / plant.period_s * 100
        return {
            "median_percent_of_period": median,
            "p99_percent_of_period": high,
            "longest_percent_of_period": longest,
            "ticks_longer_than_the_period": sum(each > plant.period_s for each in durations),
            "share_in_automatic": float(np.mean(automatic)),
        }


def memory(folder: Path, name: str) -> dict[str, float]:
    """`drytwin run` as a process of its own: in automatic for an hour of plant time, with a screen that is watched."""
    from drytwin.compilation import compile_filter
    from drytwin.live.emulation import emulator

    with install(folder, name, {}) as site:
        product, sizes = site.plant.simulated(site.plant.simulation_settings(), site.plant.local_setpoints()), []
        compile_filter(site.plant)
        with emulator(site.plant, site.plant.wiring(), product, 30, on_demand=True) as devices:
            site.twin.start()
            while devices.time_s < 3600:
                site.keep_automatic()
                site.get("live")
                site.get(f"trend?name=estimates.{site.plant.headline}&points=500")
                sizes.append(psutil.Process(site.twin.process.pid).memory_info().rss / 1e6)
                time.sleep(1)
            return {"megabytes": max(sizes), "writes": len(devices.writes)}


def start(folder: Path) -> dict[str, float]:
    def seconds(work: Callable[[], object]) -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    port = free_port()

    def estimated() -> bool:
        with suppress(OSError, ValueError, KeyError):
            return bool(json.loads(fetch(f"http://127.0.0.1:{port}/api/state")[1])["estimates"])
        return False

    helping = min(seconds(lambda: subprocess.run([*COMMAND, "--help"], capture_output=True)) for _ in range(5))
    (file := folder / "demo.yaml").write_text(f"extends: {PLANT}\nmqtt: {{port: {free_port()}}}")
    arguments = ["demo", str(file), "--port", str(port), "--data-dir", str(folder / "demo"), "--no-browser"]
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as demo:
        try:
            first = seconds(lambda: eventually(estimated, 180))
            megabytes = psutil.Process(demo.pid).memory_info().rss / 1e6
        finally:
            demo.terminate()
    return {"help_s": helping, "first_estimate_s": first, "demo_megabytes": megabytes}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=10_000)
    parser.add_argument("--speed", type=float, default=50)
    parser.add_argument("--only", action="append", choices=["replay", "scale", "live", "memory", "start"])
    parser.add_argument("--plant", default=PLANT, help="whose memory is measured")
    given = parser.parse_args()
    parts: dict[str, Callable[[Path], object]] = {
        "live": lambda folder: live(folder, given.ticks, given.speed),
        "memory": lambda folder: memory(folder, given.plant),
        "replay": replay_case,
        "scale": scale,
        "start": start,
    }
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps({name: parts[name](Path(folder)) for name in given.only or parts}, indent=2))


if __name__ == "__main__":
    main()
