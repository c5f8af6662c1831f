"""What every source of recorded readings offers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from drivers.logs.summary import Summary


class Row(NamedTuple):
    """`time` is the log's own seconds, or epoch seconds. An empty cell is left out; a broken reading is NaN."""

    time: float
    values: dict[str, float]


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None = None  # a key of drivers.units.UNITS where there is one, else as the log spells it
    position: int | None = None  # from 1; a tag that has rows rather than a column has none
    temperature_unit: str | None = None  # what a title says of all temperatures, without saying which columns they are
    own: bool = False  # stored by drytwin, so named by its signal and already in the product's unit


class Log(Protocol):
    """Implementations must pickle."""

    @property
    def name(self) -> str: ...

    @property
    def columns(self) -> Sequence[Column]: ...

    @property
    def dated(self) -> bool:
        """Whether times are epoch seconds."""

    @property
    def summary(self) -> "Summary":
        """`summarise(self.rows())` makes one."""

    def rows(self) -> Iterator[Row]:
        """A fresh stream in time order, by column name, in the log's own units. A time may come more than once."""
