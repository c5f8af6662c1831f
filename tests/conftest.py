import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws numbers from whichever modules are loaded, so examples would depend on the order of the tests.
providers._get_local_constants = providers.Constants


def pytest_collection_finish():
    gc.freeze()  # or each full collection searches all that was imported


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("DRYTWIN_SHARED")
    if not folder:
        pytest.skip("DRYTWIN_SHARED does not name the folder of outside measurements")
    return Path(folder)
