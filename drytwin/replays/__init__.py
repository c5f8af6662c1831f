"""The twin over recorded logs."""

from drytwin.replays.replay import Replay, replay
from drytwin.replays.scoring import Score
from drytwin.replays.track import Track

__all__ = ["Replay", "Score", "Track", "replay"]
