"""A lab's result is given once, however its log repeats it, and an equal result is another."""

import pytest

from drivers.logs import Wanted, runs

WANTED = {"air": Wanted("air"), "lab": Wanted("lab", sampled=True)}
STAMP = "2026-03-01T10:{:02}:00Z".format


def wide(cells, first=0):
    """A row a minute, from a letter per row: a digit, `.` for an empty cell, `x` for a broken one, ` ` for no row."""
    rows = [(STAMP(n), {".": "", "x": "#N/A"}.get(cell, cell)) for n, cell in enumerate(cells, first) if cell != " "]
    return "time,air,lab\n" + "".join(f"{time},60,{cell}\n" for time, cell in rows)


def minutes(logs, start=None):
    (run,) = runs(logs, WANTED)
    rows = run.rows(start and run.start + 60 * start)
    return [(time - run.start) / 60 for time, values in rows if values.get("lab", 0) > 0]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (".7...7..", [1, 5]),
        ("7.7.7.8", [0, 2, 4, 6]),
        ("7x7", [0, 2]),
        ("77...77...8", [0, 5, 10]),
        ("7777.....7777", [0, 9]),
        ("12334567", [0, 1, 2, 3, 4, 5, 6, 7]),
        ("77788", [0, 3]),
        ("7777777788888", [0, 8]),
        ("7777.777x777", [0]),
        ("7777         7777", [0]),
        ("7..7..7..7..7..8..8..8..8", [0, 15]),
    ],
)
def test_a_column_beside_the_loggers_own(read, cells, expected):
    assert minutes([read(wide(cells))]) == expected


@pytest.mark.parametrize(("cells", "expected"), [("777777888888", [0, 6]), ("..7...7.....", [2, 6])])
def test_a_historians_row_per_tag(read, cells, expected):
    rows = [f"{STAMP(n)},air,60\n" + f"{STAMP(n)},lab,{cell}\n" * (cell != ".") for n, cell in enumerate(cells)]
    assert minutes([read("time,tag,value\n" + "".join(rows))]) == expected


@pytest.mark.parametrize(("cells", "expected"), [("778", [0, 1, 2]), ("77777788", [0, 6])])
def test_a_file_of_lab_results_alone(read, cells, expected):
    air = "time,air\n" + "".join(f"{STAMP(n)},60\n" for n in range(20))
    lab = "time,lab\n" + "".join(f"{STAMP(n)},{cell}\n" for n, cell in enumerate(cells))
    assert minutes([read(air, "air.csv"), read(lab, "lab.csv")]) == expected


def test_a_held_result_is_not_new_in_the_next_file_or_at_the_start_of_a_window(read):
    logs = [read(wide("777777"), "a.csv"), read(wide("777888", 6), "b.csv")]
    assert (minutes(logs), minutes(logs, start=3)) == ([0, 9], [9])


@pytest.mark.parametrize(("cells", "words"), [("77777777", "after a pause"), ("7..7", "an empty cell"), ("7..8", None)])
def test_what_was_assumed_is_said(read, cells, words):
    (run,) = runs([read(wide(cells))], WANTED)
    assert [words in note for note in run.notes() if ": lab " in note] == [True] * bool(words)
