"""Results on their way out: files that are replaced whole or not at all, CSV and JSON."""

import csv
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from drivers.errors import InputError

Paths = Iterable[str | Path | None]

_NEVER_CSV = {".yaml", ".yml", ".sqlite", ".xlsx", ".xlsm", ".xls", ".json", ".py", ".png", ".svg", ".pdf", ".html"}
# A spreadsheet that expects another separator also starts a cell after each of these.
_FORMULA = re.compile(r"""(^|[;,\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")


def check_output(path: Path, keep: Paths = ()) -> None:
    """Call before long work. `keep` holds the inputs and the other outputs, none of which `path` may be."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if any(_same(path, Path(other)) for other in keep if other):
        raise InputError(f"Writing {path} would overwrite another file of this command. Choose another name.")
    if not all(os.access(each, os.W_OK) for each in _touched(path) if each.exists()):
        raise InputError(f"Cannot write {path}: it or its folder is read-only.")


def check_csv(path: Path, keep: Paths = ()) -> None:
    check_output(path, keep)
    if path.suffix.lower() in _NEVER_CSV:
        raise InputError(f"Cannot write CSV as {path}. Give it a name that ends in .csv.")


@contextmanager
def replacing(path: Path, keep: Paths = ()) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` only if the block ends well."""
    check_output(path, keep)
    if is_stream(path):
        yield path
        return
    target = path.resolve()
    draft = target.with_name(f".{os.urandom(6).hex()}.part")
    try:
        yield draft
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        if error.filename not in (None, str(draft)):
            raise
        hint = " If another program has it open, close it there." * isinstance(error, PermissionError)
        raise InputError(f"Cannot write {path}: {error.strerror or error}.{hint}") from error
    finally:
        draft.unlink(missing_ok=True)


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Iterable[object]], keep: Paths = ()) -> int:
    """Stream the rows, and return their number. NaN and None are empty cells, and text is never a formula."""
    check_csv(path, keep)
    count = 0
    with replacing(path) as draft, draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        for row in rows:
            writer.writerow(map(_cell, row))
            count += 1
    return count


def inert(text: str) -> str:
    """Text that a spreadsheet shows and does not run."""
    return _FORMULA.sub(r"\1'", text)


def json_text(result: object) -> str:
    """Strict JSON: NaN and infinity become null, arrays lists, and paths text."""
    return json.dumps(_plain(result), indent=2, allow_nan=False)


def _cell(value: object) -> object:
    if isinstance(value, float):
        # Ten figures hide binary noise; epoch seconds need all of theirs.
        return format(value, "z.10g" if abs(value) < 1e6 else ".15g") if math.isfinite(value) else ""
    if isinstance(value, bool):
        return "true" if value else "false"
    return inert(value) if isinstance(value, str) else value


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def is_stream(path: Path) -> bool:
    """A device or a pipe, such as /dev/stdout, is written to and not replaced."""
    return path.exists() and (not path.is_file() or path.absolute().parent in (Path("/dev"), Path("/dev/fd")))


def _touched(path: Path) -> list[Path]:
    return [path] if is_stream(path) else [path, path.resolve().parent]


def _same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other) and one.is_file()
    except (OSError, ValueError):
        return os.path.normcase(one.absolute()) == os.path.normcase(other.absolute())
