import csv

import pytest
from typer.testing import CliRunner

from drytwin.cli import app

BODY = """
name: piece
body:
  shape: {shape}
  layers:
    - thickness_m: 0.01
      material: {{density_kg_m3: 1000, heat_capacity_j_kg_k: 1000, conductivity_w_m_k: {conductivity}}}
  initial: {{temperature_c: 20}}
surface: {{heat_transfer_w_m2_k: {film}}}
"""


@pytest.fixture
def piece(tmp_path):
    """A plant file for a body of 10 mm and 1e6 J/m³/K, from 20 °C."""

    def write(shape="slab", film=10, conductivity=1e4, more=""):
        path = tmp_path / "piece.yaml"
        path.write_text(BODY.format(shape=shape, film=film, conductivity=conductivity) + more)
        return path

    return write


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


@pytest.fixture
def read(tmp_path):
    return lambda name: list(csv.DictReader((tmp_path / name).read_text(encoding="utf-8").splitlines()))
