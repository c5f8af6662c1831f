import pytest

from drivers.logs import LogOptions, open_log


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes as a file and opens it."""

    def opened(content, name="log.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_log(path, LogOptions(**options))

    return opened
