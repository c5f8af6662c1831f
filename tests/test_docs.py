"""Every example in the README and the docs works as written. tests/examples.py has the rules."""

import shutil
from pathlib import Path

import pytest

from drytwin import InputError
from tests.examples import broken_links, run_page

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LONG = {"README.md", "engineering.md", "tutorial.md", "python.md", "calibration.md", "conveyors.md"}
LONG |= {"models.md", "simulated-plants.md"}
every_page = pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.scenario] * (page.name in LONG)) for page in PAGES],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@every_page
def test_examples_run(page, folder):
    run_page(page.read_text(encoding="utf-8"))


@every_page
def test_links_resolve(page):
    assert broken_links(page) == []


@pytest.mark.parametrize(
    ("language", "text", "error"),
    [
        ("sh", "drytwin inspect missing.csv", AssertionError),
        ("sh", "drytwin simulate --help  # exits 2", AssertionError),
        ("sh", "drytwin demo --sped 3", AssertionError),
        ("console", "$ drytwin simulat soy-micronizer", AssertionError),
        ("python", "1 / 0", ZeroDivisionError),
        ("python", "# needs a log\nprint(", SyntaxError),
        ("yaml", "extends: soy-micronizer\nbelt: {zone: 2}", InputError),
        ("yaml", "name: nut\ndensity_kg_m3: 500", InputError),
    ],
)
def test_a_wrong_example_fails(folder, language, text, error):
    with pytest.raises(error):
        run_page(f"```{language}\n{text}\n```\n")


@pytest.mark.parametrize("shown", ["core 150.6\nend", "skin 150.3\nend", "core 150.3", "...\ncore 150.3", "end\n..."])
def test_a_wrong_result_fails(shown):
    page = "```python\nprint('core 150.25\\nend')\n```\n\n```output\n{}\n```\n"
    run_page(page.format("core  150.3\n..."))
    with pytest.raises(AssertionError):
        run_page(page.format(shown))


def test_a_named_block_becomes_a_file_for_the_commands_after_it(folder):
    page = "Given `a.csv`:\n\n```csv\ntime,x\n0,1\n```\n\n```sh\ndrytwin inspect \\\n  a.csv | head\n"
    run_page(page + "drytwin inspect b.csv  # needs your own log\ndrytwin inspect b.csv  # exits 2\n```\n")
    assert (folder / "a.csv").read_text() == "time,x\n0,1\n"


def test_a_wrong_link_is_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# The `--set` option\n[1](#the---set-option) [2](a.md#set) [3](b.md) [4](https://example.org)")
    assert broken_links(page) == ["a.md#set", "b.md"]
