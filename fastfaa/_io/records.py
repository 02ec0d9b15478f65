"""Problems and settings as plain tables: the form that problem files and saved designs share."""

import dataclasses
import math
from typing import Any, TypeVar

from .._checks import checks
from .._checks.tabulated import Tabulated
from .._checks.types import field_names, required_fields
from .._geometry.region import Region
from .._methods.registry import OPTIONS
from .._model.design import Options, listed_types
from .._model.problem import AnyBeam, Beam, Problem
from .._model.shaped_beam import ShapedBeam
from .readers.text import parse_complex
from .region_records import region_from, region_record

_Table = TypeVar("_Table")
# The keys of each table of a file. Some keys serve in several.
_PLACES = {
    "at the top, above the first table": [*field_names(Problem), "methods", "frequency"],
    "under [[beams]]": [*field_names(Beam), *field_names(ShapedBeam)],
    **{f"under [{name}]": field_names(kind) for name, kind in OPTIONS.items()},
    **{
        f"under [[{name}.{listed}]]": field_names(items)
        for name, kind in OPTIONS.items()
        for listed, items in listed_types(kind).items()
    },
}


def _is_unused(owner: object, field: "dataclasses.Field[Any]") -> bool:
    """Some fields are stored only if used, as a keyword limit is: they change no other file."""
    is_keyword_limit = field.kw_only is True and "limit" in field.metadata
    is_optional = is_keyword_limit or "stored_if_set" in field.metadata
    return is_optional and getattr(owner, field.name) == field.default


def to_record(value: Any) -> Any:
    """Dataclasses as dicts, and what strict JSON lacks as text: "inf", "-inf" and "50+10j".

    Of a table there is only its kind and its digest.
    """
    if isinstance(value, Tabulated):
        return {"table": type(value).__name__, "sha256": value._digest}
    if isinstance(value, Region):
        return region_record(value)
    if dataclasses.is_dataclass(value):
        fields = (f for f in dataclasses.fields(value) if not _is_unused(value, f))
        return {f.name: to_record(getattr(value, f.name)) for f in fields}
    if isinstance(value, tuple):
        return [to_record(item) for item in value]
    if isinstance(value, complex) or (isinstance(value, float) and math.isinf(value)):
        return str(value).strip("()")
    return value


def require_keys(table: dict[str, Any], known: list[str]) -> None:
    """Raise ValueError for a key that is misplaced or unknown."""
    for key in table:
        places = [place for place, keys in _PLACES.items() if key in keys]
        if places and key not in known:
            raise ValueError(f"key {key!r} belongs {', or '.join(places)}")
    checks.known_keys(table, known)


def value_from(key: str, value: Any) -> Any:
    """The value of a field, in whichever table it stands."""
    if key == "region" or (key == "aperture" and isinstance(value, dict)):
        return value if isinstance(value, Region) else region_from(value, key)
    return math.inf if value == "inf" else value


def _fields(kind: type, table: object) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise ValueError(f"expected a table of keys, got {checks.show(table)}")
    require_keys(table, field_names(kind))
    for name in required_fields(kind):
        if name not in table:
            raise ValueError(f"missing key {name!r}")
    return {key: value_from(key, value) for key, value in table.items()}


def build(kind: type[_Table], table: object, where: str) -> _Table:
    """The dataclass that a table describes. A ValueError says ``where`` the table is."""
    with checks.naming(where):
        return kind(**_fields(kind, table))


def impedance_from(value: Any, name: str = "source_impedance") -> Any:
    """A complex number from "50+10j", "50 + j10", "50+10i" or [50, 10]."""
    if isinstance(value, list) and len(value) == 2:
        return complex(*(checks.real(name, part) for part in value))
    try:
        return parse_complex(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(
            f'{name} must be a number, "50+10j" or [50, 10], got {checks.show(value)}'
        ) from None


def _beam_from(table: object, where: str) -> AnyBeam:
    keys = list(table) if isinstance(table, dict) else []
    of_shaped = [k for k in keys if k in field_names(ShapedBeam) and k not in field_names(Beam)]
    of_plain = [k for k in keys if k in field_names(Beam) and k not in field_names(ShapedBeam)]
    if of_shaped and of_plain:
        raise ValueError(
            f"{where}: {of_plain[0]} and {of_shaped[0]} do not go together; a beam has either "
            "theta and phi, or a region and a guard"
        )
    return build(ShapedBeam, table, where) if of_shaped else build(Beam, table, where)


def beams_from(tables: object) -> list[AnyBeam]:
    """The beams that a list of tables describes."""
    if not isinstance(tables, list):
        raise ValueError("beams must be a list of tables: write [[beams]] above each beam")
    return [_beam_from(beam, f"beams[{k}]") for k, beam in enumerate(tables)]


def problem_from(table: object) -> Problem:
    """The problem that a table describes."""
    fields = _fields(Problem, table)
    fields["beams"] = beams_from(fields["beams"])
    if "source_impedance" in fields:
        fields["source_impedance"] = impedance_from(fields["source_impedance"])
    return Problem(**fields)


def options_from(method: str, table: object) -> Options:
    """The options of a method that a table describes."""
    kind = OPTIONS[method]
    for name, items in listed_types(kind).items():
        if isinstance(table, dict) and name in table:
            table = {**table, name: list_from(items, table[name], method, name)}
    return build(kind, table, f"[{method}]")


def list_from(kind: type, tables: object, method: str, name: str) -> list[Any]:
    """The dataclasses that a field of a method's options lists."""
    if not isinstance(tables, list):
        raise ValueError(f"{name} must be a list of tables: write [[{method}.{name}]] above each")
    return [build(kind, table, f"{name}[{k}]") for k, table in enumerate(tables)]
