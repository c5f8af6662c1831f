import csv
import io
from datetime import UTC

import pytest

from drytwin.record import History
from drytwin.reports.export import export
from drytwin.reports.period import choose_period
from tests.states import START, event
from tests.stations import tick, write_record


def exported(folder, ticks, noted=(), **options):
    history, out = History(write_record(folder, ticks, noted)), io.StringIO(newline="")
    export(history, choose_period(history, zone=UTC), out, **options)
    return out.getvalue()


def rows(text, delimiter=","):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"), newline=""), delimiter=delimiter))


def test_a_row_holds_a_tick_to_the_last_digit(tmp_path):
    first, second = rows(exported(tmp_path, [tick(0, estimates={}), tick(1, core=-1 / 3)]))
    assert (first["time"], first["core_temperature"]) == ("2023-11-14T22:13:20.000+00:00", "")
    assert (float(second["core_temperature"]), second["core_temperature_sd"]) == (-1 / 3, "0.01")
    assert (second["belt_speed_measured"], second["mode"]) == ("60.0", "advise")


def test_a_bad_reading_gives_its_cause_and_no_number(tmp_path):
    (row,) = rows(exported(tmp_path, [tick(0, readings={"pyrometer": {"value": 99.0, "quality": "frozen"}})]))
    assert (row["pyrometer_measured"], row["pyrometer_quality"]) == ("", "frozen")


def test_a_lab_result_comes_with_its_age(tmp_path):
    (row,) = rows(exported(tmp_path, [tick(0, samples=[{"signal": "lab_moisture", "value": 0.1, "age_s": 90.0}])]))
    assert (row["lab_moisture_measured"], row["lab_moisture_age_s"]) == ("0.1", "90.0")


def test_decimal_commas_leave_text_alone_and_excel_gets_its_mark(tmp_path):
    batch = {"id": "b1", "name": "Соя 1.5", "started": START}
    text = exported(tmp_path, [tick(0, batch=batch)], decimal_comma=True)
    (row,) = rows(text, ";")
    assert (text[0], row["moisture"], row["batch"]) == ("\ufeff", "0,25", "Соя 1.5")


@pytest.mark.parametrize(
    ("typed", "cell"),
    [("=1+1", "'=1+1"), (" @A1", "' @A1"), ("-2", "'-2"), ("a;+1", "a;'+1"), ('lot "7", wet', 'lot "7", wet')],
)
def test_what_users_typed_never_becomes_a_formula(tmp_path, typed, cell):
    (row,) = rows(exported(tmp_path, [tick(0)], [event(START, who=typed, why=typed, new=-2.0)], events=True))
    assert (row["who"], row["why"], row["new"]) == (cell, cell, "-2.0")
