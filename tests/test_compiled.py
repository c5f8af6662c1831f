import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.scenario

CALLER = """
from {package}.callee import scaled
from {package}.compiled import compiled

@compiled
def doubled(x):
    return 2 * scaled(x)
"""
CALLEE = """
from {package}.compiled import compiled
from {package}.table import FACTOR

@compiled
def scaled(x):
    return FACTOR * x{more}
"""


@pytest.mark.parametrize("package", ["twin", "simulators.plants"])
def test_a_change_in_another_file_is_never_served_from_the_cache(package, tmp_path, monkeypatch):
    folder = tmp_path.joinpath(*package.split("."))
    folder.mkdir(parents=True)
    for each in {folder, tmp_path / package.split(".")[0]}:
        (each / "__init__.py").touch()
    for file in Path(__file__).parents[1].joinpath(*package.split(".")).glob("compile[dr].py"):
        shutil.copy(file, folder)
    (folder / "caller.py").write_text(CALLER.format(package=package))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def result_and_cache_hits(factor, more):
        (folder / "table.py").write_text(f"FACTOR = {factor}")
        (folder / "callee.py").write_text(CALLEE.format(package=package, more=more))
        code = f"from {package}.caller import doubled as f; print(f(1), len(f.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, text=True).split()

    assert result_and_cache_hits(3, "") == ["6", "0"]
    assert result_and_cache_hits(3, "") == ["6", "1"]
    assert result_and_cache_hits(4, "") == ["8", "0"]
    assert result_and_cache_hits(4, " + 1") == ["10", "0"]


def test_the_lean_compiler_computes_what_numbas_own_does(tmp_path, monkeypatch):
    code = """
import sys, numba
numba.__version__ = sys.argv[1] or numba.__version__
import drytwin, twin.compiler
run = drytwin.simulate("belt-dryer")
print(twin.compiler.Compiler.__name__, [float(run[name][-1]) for name in ("moisture", "exhaust_temperature_2")])
"""
    lean = subprocess.check_output([sys.executable, "-c", code, ""], text=True).split(maxsplit=1)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    own = subprocess.check_output([sys.executable, "-c", code, "untried"], text=True).split(maxsplit=1)
    assert (lean[0], own[0]) == ("_LeanCompiler", "Compiler")
    assert json.loads(lean[1]) == pytest.approx(json.loads(own[1]), rel=1e-9)
