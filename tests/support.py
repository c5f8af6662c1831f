"""Small things that many tests need."""

import os
import shutil
import socket
import subprocess
import sys
import time

import pytest

COMMAND = [sys.executable, "-m", "drytwin"]


def absent(reason):
    """A missing service skips on a user's machine and fails in CI."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return found or absent(f"{name} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, timeout=30):
    """Wait for another process or thread, and return what the condition gave."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return result


def drytwin(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)


PEEK = """\
name: peek-rod
body:
  shape: cylinder
  layers:
    - thickness_m: 0.01285
      material: {density_kg_m3: 1300, heat_capacity_j_kg_k: 1100, conductivity_w_m_k: 0.25}
  initial: {temperature_c: 20}
surface: {heat_transfer_w_m2_k: 500}
signals:
  air_temperature: {column: 3}
  core_temperature: {column: 2, use: score}
"""
