"""Real exports, against a plain reading of each that knows its format beforehand."""

import csv
from datetime import UTC, datetime

import pytest

from drivers.errors import InputError
from drivers.logs import LogOptions, Wanted, open_log, runs


def dated(index, form, zone=""):
    def seconds(row):
        moment = datetime.strptime(row[index] + zone, form + ("%z" if zone else ""))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()

    return seconds


def counted(index, factor=1):
    return lambda row: float(row[index]) * factor


def minutes(row):
    return int(row[0][:-3]) * 60 + int(row[0][-2:])


ISO, TWELVE, ZONED = "%Y-%m-%d %H:%M:%S", "%Y-%m-%d %I:%M:%S %p", "%Y-%m-%dT%H:%M:%S%z"
# The encoding, the separator, the lines above the readings and the time.
WIDE = {
    "exports/artisan.csv": ("ascii", "\t", 2, minutes),
    "exports/campbell-toa5.dat": ("ascii", ",", 4, dated(0, ISO)),
    "exports/geoprecision.csv": ("ascii", ",", 4, dated(1, "%d.%m.%Y %H:%M:%S")),
    "exports/hobo-decimal-comma.txt": ("utf-8", ";", 1, dated(0, "%d-%m-%y %H:%M:%S", "-0700")),
    "exports/hobo-fahrenheit.csv": ("utf-8", ",", 1, dated(1, "%m.%d.%y %H:%M:%S")),
    "exports/hobo-semicolon.txt": ("utf-8", ";", 2, dated(1, "%y.%m.%d %H:%M:%S", "+0200")),
    "exports/probe-utf16-air.csv": ("utf-16", "\t", 1, dated(0, TWELVE)),
    "exports/probe-utf16-meat.csv": ("utf-16", "\t", 1, dated(0, TWELVE)),
    "exports/tandd.csv": ("latin-1", ",", 3, dated(0, ISO)),
    "exports/tinytag.csv": ("ascii", ",", 5, dated(1, ISO)),
    "measured/bread-three-bakes.csv": ("ascii", ",", 11, counted(0)),
    "measured/grapes-air.csv": ("ascii", ",", 1, counted(1, 3600)),
    "measured/grapes-moisture-ratio.csv": ("ascii", ",", 1, counted(1, 3600)),
    "measured/peek-cylinder.csv": ("ascii", ",", 0, counted(0)),
    "measured/radiant-insulation-slab.csv": ("ascii", ",", 2, counted(0)),
}
# Then the name, the place of the value, and whether the row is good.
TAGGED = {
    "exports/grafana.csv": ("utf-8", ";", 1, dated(1, ZONED), lambda r: r[0], 2, lambda r: r[2] != "null"),
    "exports/wincc.csv": ("latin-1", ";", 1, dated(1, "%d/%m/%Y %H:%M:%S"), lambda r: r[0], 2, lambda r: r[3] == "1"),
    "exports/influxdb-annotated.csv": (
        "ascii", ",", 4, lambda r: datetime.fromisoformat(r[5]).timestamp(), lambda r: f"{r[7]} {r[10]}", 6, bool
    ),
}  # fmt: skip


def plainly(path, encoding, separator, skip):
    return list(filter(None, csv.reader(path.read_text(encoding).splitlines()[skip:], delimiter=separator)))


def number(cell):
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


@pytest.mark.parametrize("name", WIDE)
def test_every_number_of_a_wide_file(shared, name):
    *form, time = WIDE[name]
    times = {"tandd": 1, "grapes": 1, "bread": 0, "peek": 0, "radiant": 0}
    time_column = next((index for word, index in times.items() if word in name), None)
    expected = [
        (round(time(row), 3), index + 1, value)
        for row in plainly(shared / name, *form)
        for index, value in enumerate(map(number, row))
        if value is not None and index != time_column
    ]
    log = open_log(shared / name)
    place = {column.name: column.position for column in log.columns}
    found = [(round(row.time, 3), place[key], value) for row in log.rows() for key, value in row.values.items()]
    assert sorted(found) == sorted(expected)


@pytest.mark.parametrize("name", TAGGED)
def test_every_number_of_a_file_of_tags(shared, name):
    *form, time, tag, index, good = TAGGED[name]
    expected = [(round(time(r), 3), tag(r), number(r[index])) for r in plainly(shared / name, *form) if good(r)]
    rows = open_log(shared / name).rows()
    found = [(round(row.time, 3), key, value) for row in rows for key, value in row.values.items() if value == value]
    assert sorted(found) == sorted(expected)


@pytest.mark.parametrize("name", ["hobo-semicolon.txt", "hobo-fahrenheit.csv"])
def test_two_exports_of_one_logger_agree(shared, name):
    (run,) = runs([open_log(shared / "exports" / name)], {"air": Wanted("temp", "degC")})
    start = datetime(2021, 4, 8, 21, tzinfo=UTC).timestamp()
    assert next(run.rows()) == (start, {"air": pytest.approx(18.77, abs=0.005)})


def test_two_probes_join(shared):
    logs = [open_log(shared / f"exports/probe-utf16-{name}.csv") for name in ("air", "meat")]
    (run,) = runs(logs, {name: Wanted(f"probe-utf16-{name}.csv:Temperature", "degC") for name in ("air", "meat")})
    assert next(row.values["meat"] for row in run.rows() if "meat" in row.values) == pytest.approx((44.9 - 32) / 1.8)


def test_grapes_join_run_by_run(shared):
    options = LogOptions(where=("run=4,8,14",))
    logs = [open_log(shared / f"measured/grapes-{name}.csv", options) for name in ("air", "moisture-ratio")]
    found = runs(logs, {"air": Wanted("air_T", "degC"), "ratio": Wanted("MR", "fraction")})
    assert [sum("air" in row.values for row in run.rows()) for run in found] == [119, 134, 60]
    assert [next(run.rows()) for run in found] == [(0, {"ratio": 1})] * 3


def test_a_table_of_properties_is_no_log(shared):
    with pytest.raises(InputError, match=r"grapes-runs\.csv: this is not a time series"):
        open_log(shared / "measured/grapes-runs.csv")
