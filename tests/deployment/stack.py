"""The services of docker-compose.yml as plain processes.

Only what a container would give them is replaced: its paths become folders, its hosts loopback, its ports free ones.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import yaml

from tests.services import Service
from tests.support import absent, free_port, program

ROOT = Path(__file__).parents[2]
SERVICES = ROOT / "config" / "services"
COMPOSE = (ROOT / "docker-compose.yml").read_text(encoding="utf-8")
SECRETS = sorted(set(re.findall(r"(?<!\$)\$\{(\w+)", COMPOSE)))


class Stack:
    def __init__(self, folder, secrets, ports=None):
        if sys.platform == "win32":
            absent("the services' commands are for Linux")
        self.folder = folder
        self.ports = {port: free_port() for port in (1883, 8050, 8051)} | (ports or {})
        text = re.sub(r"\$\{(\w+):\?[^}]*\}", lambda found: f"'{secrets[found[1]]}'", COMPOSE).replace("$$", "$")
        self.services = yaml.safe_load(text)["services"]

    def service(self, name, **files):
        """Ready when its own health check passes. `files` adds to the text of the mounted files, by their stem."""
        for source, _ in self._mounts(name):
            self._place(name, source).mkdir(parents=True, exist_ok=True)
            for file in (ROOT / source).iterdir() if source.startswith("./") else []:
                text = self._local(name, file.read_text(encoding="utf-8")) + files.get(file.stem, "")
                (self._place(name, source) / file.name).write_text(text, encoding="utf-8")
        declared = self.services[name]
        command = [self._local(name, part) for part in declared.get("entrypoint", ["drytwin"]) + declared["command"]]
        return Service(command, self.folder / f"{name}.log", lambda: self.healthy(name), env=self._environment(name))

    def healthy(self, name):
        form, *check = (self._local(name, part) for part in self.services[name]["healthcheck"]["test"])
        command = ["sh", "-c", *check] if form == "CMD-SHELL" else check
        return subprocess.run(command, env=self._environment(name), capture_output=True, timeout=60).returncode == 0

    def mosquitto(self):
        for name in ("mosquitto", "mosquitto_passwd", "mosquitto_sub"):
            program(name)
        return self.service("mosquitto", mosquitto="user root\n")  # root would become a user without the folder

    def _environment(self, name):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
        (image_format,) = re.findall(r"DRYTWIN_LOG_FORMAT=(\w+)", (ROOT / "Dockerfile").read_text())
        own = self.services[name].get("environment", {})
        return os.environ | {"PATH": path, "DRYTWIN_LOG_FORMAT": image_format, "no_proxy": "127.0.0.1"} | own

    def _mounts(self, name):
        return [volume.split(":")[:2] for volume in self.services[name]["volumes"]]

    def _place(self, name, source):
        return self.folder / (f"{name}-config" if source.startswith("./") else source)

    def _local(self, name, text):
        swaps = {target: self._place(name, source) for source, target in self._mounts(name)}
        swaps |= {"0.0.0.0": "127.0.0.1", "host: mosquitto": "host: 127.0.0.1", "//influxdb": "//127.0.0.1"}
        swaps |= {str(fixed): free for fixed, free in self.ports.items()}
        return re.sub("|".join(map(re.escape, swaps)), lambda found: str(swaps[found[0]]), text)
