"""Where the shipped data lies."""

from pathlib import Path

_PACKAGE = Path(__file__).parent

# Inside the package in a wheel, beside it in a checkout.
CONFIG = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"


def shipped(kind: str) -> dict[str, Path]:
    """The files of `plants`, `materials` or `devices`, by name."""
    return {path.stem: path for path in sorted((CONFIG / kind).glob("*.yaml"))}
