"""What loggers and historians call their columns, without case, spacing and punctuation."""

import re

from drivers.logs.names import plain, split_unit


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile("|".join(words.split()))


TIME = _any_of(
    "ts? tstamp(?:utc)? (?:date|elapsed|rel|relative|run|test|unix|epoch|utc|local|log|sample)?time(?:stamp|string)?"
    "(?:utc|local|elapsed)?\\d* date elapsed epoch unix xvalue datum(?:uhr)?(?:zeit)? "
    "(?:uhr|mess|lauf)?zeit(?:stempel)? temps heure tiempo fecha(?:hora)? hora tempo czas tijd tid τ "
    "(?:датаи?)?время (?:дата(?:та|і)?)?час дата меткавремени міткачасу 时间 時間 日時"
)
TIME_OR_TEMPERATURE = _any_of("ts?")
_TIME_WITHIN = re.compile(
    r"time(?!r| ?zone)|date|stamp|zeit|datum|fecha|врем|дата|\bчас\b|时间|時間|日時", re.IGNORECASE
)
BOUNDS = _any_of("start.* stop.* end.* created.* modified.* .*start .*end (?:min|max)time")
DATE = _any_of(".*date.* .*datum.* day data dia fecha дата time(?:stamp)?")
PARTS = {
    "year": _any_of("year yyyy yy yr jahr год рік"),
    "month": _any_of("month mon mo monat месяц місяць"),
    "day": _any_of("day dd dy tag день число"),
    "yday": _any_of("doy dayofyear yday jday julianday"),
    "hour": _any_of("hours? hh hr h stunde часы? година"),
    "minute": _any_of("minutes? min mi mn минут[аы] мин хвилина"),
    "second": _any_of("seconds? sec ss s sekunde секунд[аы] сек"),
    "milli": _any_of("millitm ms msec millis milliseconds?"),
    "half": _any_of("ampm"),
    "zone": _any_of("tz timezone utcoffset"),
}
COUNTER = _any_of("# no nr n № пп noпп id index record row sample scan number line")
IDENTIFIER = _any_of(".*id .*key flags?")
SWITCH = _any_of("on off true false yes no вкл выкл")
VALUE = _any_of(
    "(?:var|tag|int|float|real|numeric)?value val reading state wartość wert messwert valor valeur значени?[ен]я?"
)
TAG = _any_of(
    "tags? tag(?:name|path|id|index) var(?:iable)?(?:name)? series field sensor(?:id|name)? ch(?:annel)?(?:name)? "
    "probe parameter signal metric entityid node(?:id)? valueid messstelle "
    "тег параметр датчик канал сигнал переменная змінна"
)
WEAK_TAG = _any_of(
    "name nom nombre item point(?:name)? device(?:id)? location host measurement (?:data)?source path topic key "
    "имя назва"
)
NOTE = _any_of(
    "comments? notes? remarks? events? marker mode (?:phase|step|stage)(?:name)? operator примечание примітка"
)
UNIT = _any_of(".*unit(?:s|label)?\\d* uom einheit unité unidad едизм единиц[аы].* одиниц[яі].* одвим")
QUALITY = _any_of(
    ".*quality(?:detail|code)? validity valid (?:is)?good dataintegrity .*status(?:code)? sts\\d+ "
    "qualité qualität calidad качество якість"
)
RUN = _any_of("(?:run|batch|exp|experiment|trial|test|lot|versuch|опыт|дослід|партия|партія)(?:id|no|nr|number)?")
STATISTIC = _any_of(
    "min(?:imum)? max(?:imum)? mean average avg median sum total count stdev std(?:dev)? mittelwert "
    "мин(?:имум)? макс(?:имум)? среднее итого мін(?:імум)? середнє разом"
)
# Of InfluxDB's own columns, these do not tell series apart.
FLUX = _any_of("result table start stop time value")


def says(words: re.Pattern[str], header: str) -> bool:
    return bool(words.fullmatch(plain(header)) or words.fullmatch(plain(split_unit(header)[0])))


def mentions_time(header: str) -> bool:
    return len(header) < 80 and (bool(_TIME_WITHIN.search(header)) or says(TIME, header))
