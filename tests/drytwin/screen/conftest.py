import pytest

from tests.browser import chromium
from tests.stations import NotingStation, client_of, write_shift


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    station = NotingStation(write_shift(tmp_path_factory.mktemp("record")))
    with client_of(station) as client:
        yield station, client


@pytest.fixture
def station(served):
    station = served[0]
    latest = station.latest
    yield station
    station.latest, station.calls, station.refusal, station.shown = latest, [], None, {}


@pytest.fixture
def client(served, station):
    return served[1]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser
