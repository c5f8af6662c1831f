"""The twin over recorded logs."""

from drytwin.replays.replay import Replay, replay
from drytwin.replays.track import Score, Track

__all__ = ["Replay", "Score", "Track", "replay"]
