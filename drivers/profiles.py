"""Device profiles: a model's register map and checks, as a data file."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

import yaml
from pydantic import Field, ValidationError, model_validator

from drivers.errors import InputError, suggest
from drivers.logs.encoding import encoding_of
from drivers.points import CheckSpec, PlaceSpec, PointSpec
from drivers.spec import Spec

MOST_BYTES = 200_000


class UnitSwitch(PlaceSpec):
    """The place that tells which unit the device sends, and its code for each."""

    codes: dict[str, int]


class ProfilePoint(PointSpec):
    writable: bool = False
    needs: dict[Literal["scale", "gain", "unit", "register"], str] = Field(default_factory=dict)
    unit_switch: UnitSwitch | None = None
    same_as: str | None = None


class Profile(Spec):
    version: Literal[1] = 1
    title: str
    source: str = ""
    tried_on_hardware: bool = False
    points: dict[str, ProfilePoint]
    remote: tuple[CheckSpec, ...] = ()
    warnings: tuple[CheckSpec, ...] = ()
    stored: dict[int, int] = Field(default_factory=dict)
    drops_unknown_writes: bool = False

    @model_validator(mode="after")
    def _twins_exist(self) -> Self:
        for name, point in self.points.items():
            if point.same_as is not None and point.same_as not in self.points:
                raise ValueError(f"points.{name}.same_as: {suggest(point.same_as, self.points)}")
        return self


class _Loader(yaml.SafeLoader):
    """Left to itself, YAML would read a manual's 0360 as octal, and let a repeated key replace the first."""

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        if isinstance(node, yaml.ScalarNode) and not node.style and node.value.isascii() and node.value.isdecimal():
            return int(node.value)
        if isinstance(node, yaml.MappingNode):
            seen = set()
            for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_object(node, deep)


def load_profile(name: str | Path, shipped: Mapping[str, Path]) -> Profile:
    if isinstance(name, str) and name not in shipped:
        raise InputError(f"There is no profile '{name}'. {suggest(name, shipped)} A file of your own ends in .yaml.")
    path = shipped[name] if isinstance(name, str) else name
    try:
        return Profile.model_validate(yaml.load(_text(path), _Loader))
    except OSError as error:
        raise InputError(f"Cannot read the profile {path}: {error.strerror}.") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"The profile {path} is not valid YAML: {' '.join(str(error).split())}") from error
    except ValidationError as error:
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        key = ".".join(map(str, first["loc"])) or "the top level"
        keys = ["register", *Profile.model_fields, *ProfilePoint.model_fields, *CheckSpec.model_fields]
        unknown = f"unknown key. {suggest(str(first['loc'][-1]), keys)}" if first["type"] == "extra_forbidden" else ""
        raise InputError(f"In the profile {path}, {key}: {unknown or first['msg']}") from error


def _text(path: Path) -> io.StringIO:
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"The profile {path} is larger than {MOST_BYTES // 1000} kB.")
    try:
        encoding = encoding_of(path, None)[0]
    except InputError as error:
        raise InputError(f"The profile {path} is not a text file.") from error
    text = io.StringIO(path.read_text(encoding, errors="replace").replace("\xa0", " "))
    text.name = path.name
    return text
