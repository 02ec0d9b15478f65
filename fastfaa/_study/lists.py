"""Swept keys that reach into a list, such as ``beams.guard`` or ``minimax.nulls.0.depth_db``."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from .._checks.types import field_names


def split_key(key: str) -> tuple[str, int | None, str]:
    """What holds the key's field; the item's index in that, if it names one; and the field."""
    holder, _, field = key.rpartition(".")
    name, _, last = holder.rpartition(".")
    return (name, int(last), field) if last.isdecimal() else (holder, None, field)


def places_of(key: str, items: Sequence[Any]) -> list[int]:
    """The items that a key changes: the one that it names, or all that have its field."""
    name, index, field = split_key(key)
    noun = name.rpartition(".")[2].removesuffix("s")
    if not items:
        raise ValueError(f"{key} has no effect, since the request has no {noun}")
    if index is not None and index >= len(items):
        raise ValueError(f"{key} names no {noun}: they are numbered 0 to {len(items) - 1}")
    named = range(len(items)) if index is None else [index]
    places = [k for k in named if field in field_names(type(items[k]))]
    if not places:
        kind = type(items[named[0]])
        raise ValueError(
            f"{key} has no effect, since a {kind.__name__} has no {field}; "
            f"its fields are {', '.join(field_names(kind))}"
        )
    return places


def changed_items(name: str, items: Sequence[Any], settings: Mapping[str, Any]) -> list[Any]:
    """The list of this name under these settings. A key for one item outranks a key for all."""
    listed = settings.get(name, items)
    changes: list[dict[str, Any]] = [{} for _ in listed]
    keys = [key for key in settings if key.startswith(f"{name}.")]
    for key in sorted(keys, key=lambda key: key.count(".")):
        for place in places_of(key, listed):
            changes[place][split_key(key)[2]] = settings[key]
    return [
        dataclasses.replace(item, **change) if change else item
        for item, change in zip(listed, changes, strict=True)
    ]
