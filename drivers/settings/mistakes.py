"""One readable sentence from a validation error."""

import re
from collections.abc import Iterator
from inspect import isabstract
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from drivers.errors import suggest
from drivers.settings.documents import Place


def explain(error: ValidationError, model: type[BaseModel], data: Any, *also: str) -> tuple[Place, str]:
    """The place in `data`, and what is wrong there. A misspelt key comes first, since it also leaves one missing.

    `also` names keys that were taken out before validation.
    """
    found = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    parts, given, kind = [str(part) for part in found["loc"]], found["input"], found["type"]
    place = _within(data, parts)
    if kind in ("extra_forbidden", "invalid_key"):
        return place, f"unknown key. {suggest(parts[-1], [*_keys(model, parts[:-1]), *also])}"
    if kind == "missing":
        return place, f"`{parts[-1]}` is missing."
    context = found.get("ctx", {})
    if kind in ("literal_error", "union_tag_invalid"):
        choices = re.findall(r"'([^']*)'", str(context.get("expected") or context.get("expected_tags")))
        word = str(context.get("tag", given))
        return place, f"'{word}' is not allowed. {suggest(word, choices or [str(context.get('expected'))])}"
    if kind == "union_tag_not_found":
        return place, f"{context['discriminator']} is missing."
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return place, "this needs keys of its own, indented below it or in braces."
    message = found["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
    if kind.endswith("_parsing") and re.fullmatch(r"[-+]?\d+,\d+\S*", str(given)):
        message = "write numbers with a point, such as 0.25"
    if kind == "string_pattern_mismatch":
        name = "begin with a letter, and use only lower-case letters from a to z, digits and underscores"
        message = "give a host's name or address, and nothing else" if parts[-1] == "host" else name
    shown = f" (found {str(given)[:60]!r})" if isinstance(given, str | int | float) else ""
    return place, f"{message}{shown}.".replace("?.", "?")


def _within(data: Any, parts: list[str]) -> Place:
    """Pydantic also lists the branches of unions, which no file holds."""
    place = []
    for part in parts:
        if isinstance(data, list) and part.isdecimal() and int(part) < len(data):
            data = data[int(part)]
        elif isinstance(data, dict) and part in data:
            data = data[part]
        else:
            continue
        place.append(part)
    return tuple(place)


def _keys(model: type[BaseModel], parts: list[str]) -> list[str]:
    models = [model]
    for part in parts:
        fields = [each.model_fields[part] for each in models if part in each.model_fields]
        models = [found for field in fields for found in _models(field.annotation)] or models
    return list(dict.fromkeys(field.alias or name for each in models for name, field in each.model_fields.items()))


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        for variant in annotation.__subclasses__() if isabstract(annotation) else ():
            yield from _models(variant)
    for argument in get_args(annotation):
        yield from _models(argument)
