"""A lab result comes when it would reach the twin, whichever of its two times the log holds."""

from dataclasses import dataclass

import pytest

from drivers.logs import Column, Row, Wanted, runs, summarise


@dataclass
class Listed:
    table: list
    own: bool
    name = "listed"
    dated = False

    @property
    def columns(self):
        return [Column(name, own=self.own) for name in ("air", "lab")]

    @property
    def summary(self):
        return summarise(self.rows())

    def rows(self):
        return (Row(time, dict(values)) for time, values in self.table)


AIR = [(0, {"air": 60}), (10, {"air": 61}), (20, {"air": 62})]
STORED = [AIR[0], (5, {"lab": 0.1}), (10, {"air": 61, "lab": 0.2}), AIR[2]]


def read(own, delay_s):
    (run,) = runs([Listed(STORED, own)], {"air": Wanted("air"), "lab": Wanted("lab", delay_s=delay_s)})
    return list(run.rows())


@pytest.mark.parametrize(
    ("delay_s", "expected"),
    [
        (0, STORED),
        (5, [AIR[0], (10, {"air": 61, "lab": 0.1}), (15, {"lab": 0.2}), AIR[2]]),
        (12, [*AIR[:2], (17, {"lab": 0.1}), AIR[2], (22, {"lab": 0.2})]),
    ],
)
def test_a_result_stored_at_the_time_of_its_sample_comes_after_its_delay(delay_s, expected):
    assert read(True, delay_s) == expected


def test_a_loggers_result_is_late_already():
    assert read(False, 5) == STORED
