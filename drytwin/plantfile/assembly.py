"""One document from several files: `extends`, materials by name, and paths beside the file that names them."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from drivers.errors import InputError, suggest
from drivers.settings.documents import Place, read_document
from drytwin.shipped import shipped

_MOST_FILES_DEEP = 8
_PATH_KEYS = {
    "accounts",
    "ca_file",
    "certificate",
    "file",
    "key",
    "private_key",
    "server_certificate",
    "trusted_clients",
}
_SECTIONS_WITH_PATHS = {"devices", "influxdb", "mqtt", "notify", "opcua_server", "screen"}


@dataclass
class Assembly:
    data: dict[str, Any] = field(default_factory=dict)
    origins: dict[Place, str] = field(default_factory=dict)  # the file and line of each key
    files: list[str] = field(default_factory=list)

    def origin(self, place: Place) -> str:
        return next(self.origins[place[:n]] for n in range(len(place), -1, -1) if place[:n] in self.origins)


def locate(name: str | Path, kind: str, folder: Path = Path()) -> Path:
    """`kind` is `plants` or `materials`."""
    known = shipped(kind)
    if isinstance(name, str) and name in known:
        return known[name]
    path = folder / Path(name).expanduser()
    if not path.is_file():
        raise InputError(f"There is no {kind[:-1]} file or shipped {kind[:-1]} '{name}'. {suggest(path.stem, known)}")
    return path


def assemble(path: Path) -> Assembly:
    assembly = Assembly()
    assembly.data = _file(assembly, path, "plants", (), 0)
    return assembly


def overridden(assembly: Assembly, overrides: Mapping[str, Any]) -> Assembly:
    """With values set by dotted keys, such as `body.layers.0.thickness_m`."""
    changed = Assembly(deepcopy(assembly.data), dict(assembly.origins), list(assembly.files))
    for dotted, value in overrides.items():
        place, within = tuple(dotted.split(".")), changed.data
        changed.origins = {place[:n]: "The setting" for n in range(1, len(place))} | changed.origins
        changed.origins[place] = "The setting"
        try:
            for part in place[:-1]:
                within = within[int(part)] if isinstance(within, list) else within.setdefault(part, {})
            resolved = _resolved(changed, value, Path("settings"), place, 0)
            within[int(place[-1]) if isinstance(within, list) else place[-1]] = resolved
        except InputError:
            raise
        except (ValueError, IndexError, AttributeError, TypeError) as error:
            raise InputError(f"The plant file has no key '{dotted}'.") from error
    return changed


def _file(assembly: Assembly, path: Path, kind: str, place: Place, depth: int) -> dict[str, Any]:
    if depth > _MOST_FILES_DEEP:
        raise InputError(f"{path}: `extends` goes round in a circle, or through more than {_MOST_FILES_DEEP} files.")
    document = read_document(path)
    assembly.files.append(str(path))
    origins = {(*place, *key): f"{path}, line {line}" for key, line in document.lines.items()}
    assembly.origins |= origins
    merged = _extended(assembly, document.data, path, kind, place, depth)
    assembly.origins |= origins
    return merged


def _extended(
    assembly: Assembly, own: dict[str, Any], path: Path, kind: str, place: Place, depth: int
) -> dict[str, Any]:
    base = {}
    if "extends" in own:
        try:
            parent = locate(str(own["extends"]), kind, path.parent)
        except InputError as error:
            raise InputError(f"{assembly.origin((*place, 'extends'))}: {error}") from error
        mine = dict(assembly.origins)
        base = _file(assembly, parent, kind, place, depth + 1)
        assembly.origins |= mine
    rest = {
        key: _resolved(assembly, value, path, (*place, key), depth) for key, value in own.items() if key != "extends"
    }
    return _merged(base, rest)


def _resolved(assembly: Assembly, value: Any, path: Path, place: Place, depth: int) -> Any:
    key = place[-1]
    if key == "material" and isinstance(value, str | dict) and place[0] in ("body", "tray"):
        own = {"extends": value} if isinstance(value, str) else value
        return _extended(assembly, own, path, "materials", place, depth)
    if isinstance(value, dict):
        return {name: _resolved(assembly, item, path, (*place, name), depth) for name, item in value.items()}
    if isinstance(value, list):
        return [_resolved(assembly, item, path, (*place, str(index)), depth) for index, item in enumerate(value)]
    own_profile = key == "profile" and isinstance(value, str) and set(value) & set("./\\")
    if isinstance(value, str) and place[0] in _SECTIONS_WITH_PATHS and (key in _PATH_KEYS or own_profile):
        return str((path.parent / Path(value).expanduser()).absolute())
    return value


def _merged(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Mappings merge, and null removes a key. A whole material, or another protocol or law, replaces the old."""
    merged = dict(base)
    for key, value in own.items():
        old = base.get(key)
        if value is None and key in base:
            del merged[key]
        elif isinstance(old, dict) and isinstance(value, dict) and not _replaces(key, old, value):
            merged[key] = _merged(old, value)
        else:
            merged[key] = value
    return merged


def _replaces(key: str, old: dict[str, Any], new: dict[str, Any]) -> bool:
    other_kind = any(tag in new and new[tag] != old.get(tag) for tag in ("protocol", "law", "kind"))
    return other_kind or (key == "material" and any("density" in each for each in new) and "conductivity_w_m_k" in new)
