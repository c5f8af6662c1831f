import ast
import subprocess
import sys
from pathlib import Path

import pytest

import drytwin
from tests.examples import blocks


def test_every_public_name_can_be_called():
    assert all(callable(getattr(drytwin, name)) for name in drytwin.__all__)
    with pytest.raises(drytwin.InputError, match="belt_sped"):
        drytwin.optimize(drytwin.load_plant("soy-micronizer"), settings={"belt_sped": 1})
    assert not hasattr(drytwin, "simulat")


def test_importing_the_package_and_the_command_loads_nothing_heavy():
    code = "import drytwin, drytwin.cli, sys; print({'numpy', 'pydantic', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_five_statements_lead_to_a_plot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = next(blocks((Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")))
    assert len(ast.parse(first.text).body) == 5
    exec(first.text, {})
    assert (tmp_path / "walnut.png").read_bytes().startswith(b"\x89PNG")
