"""Names and numbers as operators read them."""

import re
from functools import lru_cache

_SHOWN_UNITS = {"degC": "°C", "kg/m2/h": "kg/m²/h"}
_OWN_WORDS = {"koh": "KOH", "biot": "Biot"}


@lru_cache(maxsize=1024)
def spoken(name: str) -> str:
    """`emitter_power_2` as `emitter power, zone 2`."""
    words = " ".join(_OWN_WORDS.get(word, word) for word in name.split("_"))
    return re.sub(r"(?<=power|ature|iency) (\d+)$", r", zone \1", words)


def in_words(value: float, unit: str) -> str:
    """Moisture is shown on the wet basis."""
    if unit == "kg/kg":
        return f"{100 * value / (1 + value):.1f}% wet basis"
    if unit in ("fraction", "%"):
        return f"{value * (100 if unit == 'fraction' else 1):.1f}%"
    number = f"{value:.1f}" if unit == "degC" else f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{number} {_SHOWN_UNITS.get(unit, unit)}".rstrip()
