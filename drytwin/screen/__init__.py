"""The operator's screen and its HTTP API. `server.serve` starts it."""

from drytwin.screen.spec import ScreenSpec

__all__ = ["ScreenSpec"]
