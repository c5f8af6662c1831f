"""Accents that stand apart from their letters, as macOS gives them."""

from unicodedata import normalize

import pytest

from drivers.logs import Wanted, runs
from tests.drivers.logs.support import at, series, times


@pytest.mark.parametrize(("saved", "typed"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_tags_months_and_file_names(read, saved, typed):
    rows = [f"1 févr. 2024 10:0{n};{tag};{value + n}" for n in (0, 1) for tag, value in (("séché", 1), ("b", 5))]
    text, name = normalize(saved, "\n".join(["time;tag;value", *rows])), normalize(saved, "étuve.csv")
    log = read(text, name, where=(normalize(typed, "tag=séché"),))
    assert times(log) == [at("2024-02-01T10:00"), at("2024-02-01T10:01")]
    (run,) = runs([read(text, name)], {"air": Wanted(normalize(typed, "étuve:séché"))})
    assert series(run, "air") == [1, 2]
