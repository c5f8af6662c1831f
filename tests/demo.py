"""The real `drytwin demo`, as a process of its own."""

import re
from contextlib import contextmanager
from dataclasses import dataclass

import httpx

from tests.services import Service
from tests.support import COMMAND, eventually


@dataclass(frozen=True)
class Demo:
    url: str
    client: httpx.Client
    ports: dict  # of each device, and of MQTT

    def get(self, path, **query):
        return self.client.get(f"/api/{path}", params=query).raise_for_status().json()


@contextmanager
def demo(plant, folder, *options):
    """Yields once the twin has an estimate."""
    log = folder / "demo.log"
    log.unlink(missing_ok=True)
    command = [*COMMAND, "demo", plant, "--port", 0, "--data-dir", folder, "--no-browser", *options]
    with Service(command, log, lambda: re.search(r"  Devices .*\n", log.read_text(errors="replace"))):
        printed = log.read_text(errors="replace")
        url = re.search(r"Screen +(\S+)", printed)[1]
        ports = {name: int(port) for name, port in re.findall(r"(\w+) +127\.0\.0\.1:(\d+)", printed)}
        with httpx.Client(base_url=url, trust_env=False, timeout=120) as client:
            eventually(lambda: client.get("/api/state").json().get("estimates"), timeout=120)
            yield Demo(url, client, ports)
