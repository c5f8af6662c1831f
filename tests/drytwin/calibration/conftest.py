import pytest

from tests.drytwin.calibration.support import rod_file, rod_readings, write_log


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "rod.csv", rod_readings())


@pytest.fixture
def plant(tmp_path):
    """A third too low in conductivity, and a third too high in heat transfer."""
    return rod_file(tmp_path / "rod.yaml", 0.2, 80)
