"""The demo and a plant's own twin never share a record."""

import pytest

from drivers.errors import InputError
from drytwin.live.line import open_line
from drytwin.live.origin import claim
from drytwin.plantfile import load_plant
from drytwin.record import FILE_NAME, History, Record
from tests.states import state

NAME = "milk-pallet"
RUN, DEMO = ["twin"], ["twin", "batch"]  # what the twin itself starts


@pytest.mark.parametrize("simulated", [False, True])
def test_a_record_takes_only_ticks_of_its_own_kind(tmp_path, simulated):
    plant = load_plant(NAME).changed({"mqtt": None})
    with Record(tmp_path / FILE_NAME) as record:
        claim(record, simulated)
        record.append(state(1, plant=NAME))
    with (
        pytest.raises(InputError, match="must not mix"),
        open_line(plant, tmp_path, plant.wiring().relocated(), simulated=not simulated),
    ):
        pass
    with Record(tmp_path / FILE_NAME) as record:
        claim(record, simulated)
    assert History(record.path).span().last == 1


@pytest.mark.parametrize(
    ("starts", "simulated"), [([], False), (RUN, False), (DEMO + RUN, False), (RUN + DEMO, False), (DEMO * 2, True)]
)
def test_an_older_record_is_the_demos_only_if_nothing_else_has_run_on_it(tmp_path, starts, simulated):
    started = {"epoch": 0, "who": "twin", "subject": "", "old": None, "new": "started", "why": ""}
    with Record(tmp_path / FILE_NAME) as record:
        record.append(state(1, plant=NAME), [started | {"kind": kind} for kind in starts])
        with pytest.raises(InputError, match="the demo's record" if simulated else "a plant's own record"):
            claim(record, not simulated)
        claim(record, simulated)
