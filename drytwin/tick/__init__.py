"""One tick, the same for live, emulated and replayed runs: validate, estimate, propose, guard. No I/O and no clock."""

from drytwin.tick.twin import Tick, Twin

__all__ = ["Tick", "Twin"]
