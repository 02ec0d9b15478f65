"""Helpers for frozen dataclasses."""

import dataclasses

# A field with this metadata is left out of files while it has its default, so it changes no other.
STORED_IF_SET = {"stored_if_set": True}


def set_fields(instance: object, **values: object) -> None:
    """Store checked values in a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def field_names(kind: type) -> list[str]:
    """The fields of a dataclass."""
    return [field.name for field in dataclasses.fields(kind)]


def required_fields(kind: type) -> list[str]:
    """The fields of a dataclass that have no default."""
    missing = dataclasses.MISSING
    return [
        field.name
        for field in dataclasses.fields(kind)
        if field.default is missing and field.default_factory is missing
    ]
