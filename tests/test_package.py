"""The product as it is installed, away from this checkout."""

import os
import shutil
import site
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from drytwin.record import FILE_NAME, History
from tests.support import free_port, program

pytestmark = pytest.mark.scenario

ROOT = Path(__file__).parent.parent
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the files as they are now."""
    git, folder = program("git"), tmp_path_factory.mktemp("clone")
    for name in ("twin", "controllers", "drivers", "simulators", "drytwin", "config"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init", "--quiet"], ["add", "."], [*author, "commit", "--quiet", "-m", "all"]):
        run(git, *step, cwd=folder)
    return folder


def files(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and "dist-info" not in str(path)}


def test_the_demo_runs_from_a_wheel_and_from_a_git_url_without_writing_to_its_installation(clone, tmp_path):
    plain = ["--no-deps", "--no-build-isolation", "--no-index"]
    run(*PIP, "wheel", *plain, "--wheel-dir", tmp_path, clone)
    [wheel] = tmp_path.glob("*.whl")
    assert {name.split("/")[0] for name in zipfile.ZipFile(wheel).namelist() if "dist-info" not in name} == {
        *("twin", "controllers", "drivers", "simulators", "drytwin")
    }
    (tmp_path / "plant.yaml").write_text(f"extends: soy-micronizer\nmqtt: {{port: {free_port()}}}")
    for name, source in (("wheel", wheel), ("git", f"git+{clone.as_uri()}")):
        run(*PIP, "install", *plain, "--no-compile", "--target", tmp_path / name, source)
    installed = files(tmp_path / "wheel")
    assert files(tmp_path / "git") == installed

    # -S leaves out the .pth file that points at the checkout.
    path = os.pathsep.join([str(tmp_path / "wheel"), *site.getsitepackages()])
    env = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-S", "-m", "drytwin", "demo", "plant.yaml", "--speed", 10, "--duration", 10]
    run(*command, "--port", 0, "--no-browser", "--data-dir", "data", cwd=tmp_path, env=env)
    assert list(History(tmp_path / "data" / FILE_NAME).states())[-1]["estimates"]["core_temperature"]["value"] > 100
    assert files(tmp_path / "wheel") == installed
