"""The report of each batch as it was signed. These files lie beside the record, and outlast its ticks."""

import re
from datetime import UTC, datetime
from pathlib import Path

from drytwin.record import RecordedBatch

FOLDER = "signed-reports"


def signed_report(record: Path, batch: RecordedBatch) -> Path | None:
    """Where the report of the batch's latest sign-off belongs. Each sign-off has a file of its own."""
    if (signed := batch.get("sign_off")) is None:
        return None
    time = f"{datetime.fromtimestamp(signed['epoch'], UTC):%Y%m%dT%H%M%SZ}"
    name = re.sub(r"[^\w-]+", "_", f"{time}-{batch['name'][:40]}-{batch['id']}-{signed['decision']}")
    return record.parent / FOLDER / f"{name}.html"
