"""What screens cost the tick, and how fast a week opens in Chromium: python -m benchmarks.screens

The real micronizer demo runs at speed 1 on a record that already holds a week of made-up ticks. A tick's delay runs
from when it was due until its state arrives over MQTT. Spells without a screen alternate with spells in which
`screens` clients open the overview and then repeat its requests, while one more stops reading. Those are HTTP clients
and not browsers, because a plant's screens draw on their own processors.
"""

import json
import os
import socket
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import httpx
import numpy as np
import typer

from drytwin.record import FILE_NAME, Record
from tests.browser import chromium, go, opened, press
from tests.demo import Demo, demo
from tests.services import Subscriber
from tests.states import state

PLANT = "soy-micronizer"
SCRIPT = "/static/plotly/plotly.min.js"
POLL_S = 0.5
WEEK_S = 7 * 86400
TIME_TO_DRAW = """([label, seconds]) => new Promise((resolve) => {
  const [chart, began] = [document.querySelector(".chart"), performance.now()];
  chart.on("plotly_afterplot", () => {
    const [from, to] = chart.layout.xaxis.range.map(Date.parse);
    if (Math.abs((to - from) / 1000 / seconds - 1) < 0.4) resolve((performance.now() - began) / 1000);
  });
  [...document.querySelectorAll("button")].find((each) => each.textContent === label).click();
})"""


def fill_record(path: Path, step_s: float) -> None:
    """A long trend reads only roll-ups, of which any step up to 10 s gives as many."""
    start = time.time() - WEEK_S
    with Record(path) as record:
        record.remember("simulated", True)  # or the demo would not go on with it
        for sequence in range(round(WEEK_S / step_s)):
            made = state(sequence, start + sequence * step_s, PLANT, step_s=step_s)
            made["estimates"]["moisture"] = {"value": 0.1 + 0.01 * np.sin(sequence / 900).item(), "sd": 0.004}
            record.append(made)


def screen(url: str, closing: threading.Event) -> list[float]:
    """Returns how long each poll took."""
    # There is no TLS here, and loading its authorities for each client would take the processors from the twin.
    with httpx.Client(base_url=url, trust_env=False, timeout=60, verify=False) as client:
        client.get(SCRIPT).raise_for_status()
        latest = client.get("/api/state").json()
        names = [f"estimates.{name}" for name in list(latest["estimates"])[:8]]
        client.get("/api/trend", params={"name": names, "start": latest["epoch"] - 600}).raise_for_status()
        took = []
        for turn in count():
            took.append(client.get("/api/live").raise_for_status().elapsed.total_seconds())
            if turn % 3 == 0:
                client.get("/api/events", params={"limit": 20}).raise_for_status()
            if closing.wait(POLL_S):
                break
        return took


@contextmanager
def crowd(running: Demo, screens: int, polls: list[float]) -> Iterator[None]:
    closing, address = threading.Event(), ("127.0.0.1", running.client.base_url.port)
    with ThreadPoolExecutor(screens) as pool, socket.create_connection(address) as stalled:
        stalled.sendall(f"GET {SCRIPT} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode() * 10)
        watching = [pool.submit(screen, running.url, closing) for _ in range(screens)]
        try:
            yield
        finally:
            closing.set()
        polls += [took for each in watching for took in each.result()]


def tick_figures(running: Demo, screens: int, spell_s: float, rounds: int) -> dict[str, object]:
    ticks, polls, wall = defaultdict(list), [], time.time() - time.monotonic()

    def listen() -> list[tuple[float, float]]:
        with Subscriber(running.ports["MQTT"], f"drytwin/{PLANT}/state") as subscriber:
            time.sleep(spell_s)
        # A retained state is from before the subscription, and the demo's broker may send it twice.
        heard = [(each.timestamp, json.loads(each.payload)) for each in subscriber.messages if not each.retain]
        return [(wall + at - tick["epoch"], tick["step_s"]) for at, tick in heard]

    for _ in range(rounds):
        ticks["no_screen"] += listen()
        with crowd(running, screens, polls):
            ticks["screens"] += listen()
    figures: dict[str, object] = {}
    for name, heard in ticks.items():
        delays, steps = np.array(heard).T
        median, p95, most = (1000 * np.percentile(delays, [50, 95, 100])).round(1).tolist()
        missed = int((steps.round() - 1).sum())
        figures[name] = {"ticks": len(heard), "missed": missed, "median_ms": median, "p95_ms": p95, "most_ms": most}
    return figures | {"median_poll_ms": round(1000 * float(np.median(polls)), 1)}


def opening_s(running: Demo) -> dict[str, float]:
    """From the press of a button to the drawn chart; the median of five."""
    spans = {"24 h": 86400, "7 d": WEEK_S}
    with chromium() as browser, opened(browser, running.url) as page:
        go(page, "Trends")
        press(page, "10 min")
        page.wait_for_selector(".trends .scatterlayer .trace")
        took = [[page.evaluate(TIME_TO_DRAW, [*span]) for span in spans.items()] for _ in range(5)]
    return dict(zip(spans, np.median(took, axis=0).round(2).tolist(), strict=True))


def main(
    screens: int = 20, spell_s: float = 30, rounds: int = 3, step_s: float = 10, data_dir: Path | None = None
) -> None:
    """`step_s` lies between the made-up ticks. A `data_dir` keeps the record for the next run."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = data_dir or Path(scratch)
        if not (folder / FILE_NAME).exists():
            fill_record(folder / FILE_NAME, step_s)
        with demo(PLANT, folder, "--speed", 1) as running:
            figures = {"cores": os.cpu_count(), **tick_figures(running, screens, spell_s, rounds)}
            figures["trend_opens_s"] = opening_s(running)
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    typer.run(main)
