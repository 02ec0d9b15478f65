"""What the options of all methods have in common."""

import dataclasses
from typing import Any, ClassVar


class Options:
    """The base of a method's options, which are a frozen dataclass. Their type names the method."""

    # Whether a design's objective and history are the misfit F. If not, they are the peak sidelobe,
    # as a share of the peak's field.
    _minimises_misfit: ClassVar[bool] = True
    __dataclass_fields__: ClassVar[dict[str, Any]]


def listed_types(kind: type) -> dict[str, type]:
    """For each field that lists dataclasses, their type. Files and sweeps then reach inside them.

    A field says so by ``metadata={"items": type}``.
    """
    fields = dataclasses.fields(kind)
    return {field.name: field.metadata["items"] for field in fields if field.metadata.get("items")}
