"""What the codes of a historian's quality column mean."""

import re
from collections import Counter
from collections.abc import Sequence

from drivers.logs.names import plain

MAX_CODES = 64  # a column with more is a measurement
_BAD = re.compile(r"bad.*|uncertain.*|invalid|doubtful|questionable|stale|плох.*|недостовер.*", re.IGNORECASE)
_GOOD = re.compile(r"good.*|gut|bon(?:ne)?|buen[ao]|хорош.*|добр.*", re.IGNORECASE)
_FAILED = re.compile(r"err.*|fault.*|fail.*|false|no|[EUSD]", re.IGNORECASE)  # the letters are FactoryTalk's
_OPC_GOOD = 0xC0
_OPC_UA_SEVERITY = 0xC0000000


def bad_codes(
    header: str, codes: Counter[str], of_values: bool, good: Sequence[str]
) -> tuple[frozenset[str], str | None] | None:
    """The codes that mark a reading as bad, with what was assumed; None if the column is about something else.

    `of_values` says that the readings are in a column such as `Value`.
    """
    name = plain(header)
    seen = [code for code, _ in codes.most_common() if code]
    if len(seen) > MAX_CODES or any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", code) for code in seen):
        return None
    about_readings = of_values or name.startswith(("valid", "sts"))  # elsewhere a status may be the machine's
    if good and (about_readings or set(good) & set(seen)):
        return frozenset(code for code in seen if code.casefold() not in map(str.casefold, good)), None
    if seen and all(re.fullmatch(r"0x[0-9A-Fa-f]{8}", code) for code in seen) and about_readings:
        return frozenset(code for code in seen if int(code, 16) & _OPC_UA_SEVERITY), None
    if about_readings and any(_GOOD.fullmatch(plain(code)) for code in seen):
        return frozenset(code for code in seen if not _GOOD.fullmatch(plain(code))), None
    if not all(re.fullmatch(r"-?\d{1,10}", code) for code in seen):
        bad = [code for code in seen if _BAD.fullmatch(code) or (about_readings and _FAILED.fullmatch(code))]
        return (frozenset(bad), None) if bad or about_readings else None
    if name.startswith("valid"):
        return frozenset(code for code in seen if int(code) != 1), None
    if "192" in seen:
        return frozenset(code for code in seen if int(code) < 0 or int(code) & _OPC_GOOD != _OPC_GOOD), None
    if not of_values:
        return None
    if not seen:
        return frozenset(), None
    note = f"In '{header}', the commonest code, {seen[0]}, is taken as good; --good-quality says otherwise."
    return frozenset(seen[1:]), note
