"""The mode that an operator asked for, and the one that holds."""

from dataclasses import dataclass

from controllers.spec import Mode


@dataclass(frozen=True)
class Modes:
    """With a `cause`, automatic was asked for and lost. Nothing but a new request brings it back."""

    requested: Mode
    cause: str | None = None

    @property
    def actual(self) -> Mode:
        return "advise" if self.cause else self.requested

    def tripped(self, cause: str) -> "Modes":
        return Modes(self.requested, cause) if self.actual == "automatic" else self
