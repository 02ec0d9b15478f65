"""The keys of a problem file that point to other files. A reader is loaded when one is met."""

import inspect
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._checks import checks
from .._checks.types import Reals
from .records import impedance_from


class Sources:
    """Reads what one problem file names, with paths taken from its folder, at its one frequency."""

    def __init__(self, folder: Path, frequency: object) -> None:
        self._folder = folder
        self._hertz = None if frequency is None else checks.frequency(frequency)

    def _path(self, value: object) -> Path:
        if isinstance(value, str) and not value.isprintable():
            raise ValueError(f"the path {value!r} has an escape in it; write / in place of \\")
        path = self._folder / checks.path("file", value).expanduser()
        return path if path.exists() else Path(str(path).replace("\\", "/"))

    def _read(self, where: str, reader: Callable[..., Any], table: Any, key: str = "file") -> Any:
        """Call a reader with the table's keys as its arguments."""
        with checks.naming(where):
            if not isinstance(table, dict):
                raise ValueError(f"expected a table of keys, got {checks.show(table)}")
            _, *arguments = inspect.signature(reader).parameters.values()
            options = {name: value for name, value in table.items() if name != key}
            if "frequency" in options:
                raise ValueError("key 'frequency' belongs at the top, above the first table")
            checks.known_keys(options, [key, *(a.name for a in arguments)])
            if self._hertz and any(a.name == "frequency" for a in arguments):
                options["frequency"] = self._hertz
            for name in (key, *(a.name for a in arguments if a.default is a.empty)):
                if name not in {**table, **options}:
                    hint = ", at the top" if name == "frequency" else ""
                    raise ValueError(f"missing key {name!r}{hint}")
            if "self_impedance" in options:
                options["self_impedance"] = impedance_from(
                    table["self_impedance"], "self_impedance"
                )
            return reader(self._path(table[key]), **options)

    def element(self, value: Any) -> Any:
        """`Problem.element`, from a word or from a table of keys.

        A solver's sweep need not have the array's frequency. So the table can name its own, and a
        file with one frequency alone is read, with a warning, at any other.
        """
        if not isinstance(value, dict):
            return value
        table = dict(value)
        if "frequency" in table:
            with checks.naming("[element]"):
                hertz = checks.frequency(table.pop("frequency"))
            return self._element_at(hertz, table)
        try:
            return self._element_at(self._hertz, table)
        except ValueError as refusal:
            if self._hertz is None:
                raise
            try:
                element = self._element_at(None, table)
            except ValueError:
                raise refusal from None
            remedy = "that one is used, and a key frequency under [element] accepts it"
            warnings.warn(f"{refusal}; {remedy}", stacklevel=1)
            return element

    def _element_at(self, hertz: float | None, table: dict[str, Any]) -> Any:
        from .readers.element import read_element

        return Sources(self._folder, hertz)._read("[element]", read_element, table)

    def coupling(self, value: Any) -> Any:
        """`Problem.coupling`, from a word or from a table of keys."""
        from .readers.coupling import read_coupling
        from .readers.touchstone import read_touchstone

        if isinstance(value, dict) and "touchstone" in value:
            return self._read("[coupling]", read_touchstone, value, "touchstone")
        return self._read("[coupling]", read_coupling, value) if isinstance(value, dict) else value

    def level(self, value: Any) -> Any:
        """`ShapedBeam.level`, from a file or from a table of numbers."""
        from .level_records import level_from
        from .readers.level import read_level

        table = {"file": value} if isinstance(value, str) else value
        if isinstance(table, dict) and "file" in table:
            return self._read("level", read_level, table)
        with checks.naming("level"):
            return level_from(table)

    def beams(self, tables: Any) -> Any:
        """The tables of the beams, with their levels read. The rest is for `beams_from`."""
        if not isinstance(tables, list):
            return tables
        read = list(tables)
        for index, table in enumerate(tables):
            if isinstance(table, dict) and "level" in table:
                with checks.naming(f"beams[{index}]"):
                    read[index] = {**table, "level": self.level(table["level"])}
        return read

    def start(self, value: Any, middle: tuple[float, float]) -> Reals:
        """The start layout. ``centre = true`` puts it about the aperture's ``middle``."""
        from .readers.layout import read_layout
        from .readers.names import checked_flag

        table = {"file": value} if isinstance(value, str) else value
        if isinstance(table, dict) and "centre" in table:
            is_centred = checked_flag("[start]: centre", table["centre"])
            table = {**table, "centre": middle if is_centred else None}
        return self._read("[start]", read_layout, table)
