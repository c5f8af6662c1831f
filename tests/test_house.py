"""Rules of the source tree that ruff, mypy and import-linter do not hold."""

import ast
import re
import sys
import tomllib
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

import grimp

ROOT = Path(__file__).parent.parent
PACKAGES = ("twin", "controllers", "drivers", "simulators", "drytwin")
RELEASED_TWICE = {"DrumSpec", "Goal", "Picture", "Profile", "TraySpec"}  # both meanings are promised

distributions = cache(packages_distributions)


@cache
def parsed(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    return [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom | ast.ClassDef)]


def nodes(folders, kinds):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        if "node_modules" not in path.parts:
            yield from ((path, node) for node in parsed(path) if isinstance(node, kinds))


def plain(requirement):
    return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", requirement)[0]).lower()


def undeclared(folders, extras):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    listed = project["dependencies"] + [each for extra in extras for each in project["optional-dependencies"][extra]]
    imported = {
        name.partition(".")[0]
        for _, node in nodes(folders, ast.Import | ast.ImportFrom)
        for name in ([node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names])
    }
    homes = distributions()
    outside = imported - {*sys.stdlib_module_names, *PACKAGES, "tests", "benchmarks"}
    return {name for name in outside if not {*map(plain, homes.get(name, [name]))} & {*map(plain, listed)}}


def test_every_imported_package_is_declared():
    assert undeclared(PACKAGES, ["cluster"]) == set()
    assert undeclared(["tests"], ["test"]) == set()
    assert undeclared(["benchmarks"], ["test", "benchmarks"]) == set()


def test_a_public_class_name_has_one_meaning():
    homes = defaultdict(list)
    for path, node in nodes(PACKAGES, ast.ClassDef):
        if node.col_offset == 0 and node.name not in RELEASED_TWICE:
            homes[node.name].append(path.relative_to(ROOT).as_posix())
    assert {name: paths for name, paths in homes.items() if len(paths) > 1 and not name.startswith("_")} == {}


def test_no_modules_import_each_other():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    # The top package names its public functions for type checkers only, and imports them when they are first used.
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules - {"drytwin"}}
    TopologicalSorter(imports).prepare()
