"""Whether a database may take the demo's ticks under a plant's name."""

from drivers.influx.database import Database, NoDatabase, Unavailable
from drytwin.points import SIMULATED, stored_name

# The tags are compared here: not every version takes a tag that it has never seen for an empty one.
_ONE_OF_EACH_SERIES = "SELECT sequence FROM drytwin_ticks WHERE plant = $plant GROUP BY * LIMIT 1"


def objection_to_demo(database: Database, plant: str) -> str | None:
    """None only if the database is known to hold no real tick of this plant."""
    try:
        series = database.query(_ONE_OF_EACH_SERIES, {"plant": stored_name(plant)})
    except NoDatabase:
        return None
    except Unavailable as error:
        return f"it cannot be checked for real history of {plant} ({error})"
    real = any(not each.get("tags", {}).get(SIMULATED) for each in series)
    return f"it holds real history of {plant}" if real else None
