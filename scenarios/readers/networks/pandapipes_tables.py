"""The tables of a pandapipes file as plain rows. No object that the file names is ever built."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.readers.networks.heat_case import is_number
from scenarios.readers.networks.json_file import read_json
from scenarios.readers.spelling import quoted

_FLAGS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


@dataclass(frozen=True, eq=False)
class Row:
    path: Path
    table: str
    index: int
    cells: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.table} {self.index}"

    def fault(self, text: str) -> InputError:
        return InputError(f"{self.path}: {self}: {text}")

    @property
    def name(self) -> str:
        return " ".join(str(self._cell("name")[1]).split())

    def optional(self, *columns: str) -> float | None:
        """Versions of pandapipes name a column differently, so the first with a value counts."""
        column, cell = self._cell(*columns)
        try:
            number = math.nan if cell == "" else float(cell)
        except (TypeError, ValueError, OverflowError):
            raise self.fault(f"{column} is {quoted(cell)}, which is not a number.") from None
        return number if is_number(number) else None

    def number(self, *columns: str) -> float:
        if (number := self.optional(*columns)) is None:
            raise self.fault(f"it has no {' or '.join(columns)}.")
        return number

    def is_set(self, column: str) -> bool:
        """A switch with no value is on."""
        cell = self._cell(column)[1]
        if cell != "" and str(cell).casefold() not in _FLAGS:
            raise self.fault(f"{column} is {quoted(cell)}, which is neither true nor false.")
        return _FLAGS.get(str(cell).casefold(), True)

    def _cell(self, *columns: str) -> tuple[str, Any]:
        given = ((name, self.cells[name]) for name in columns if self.cells.get(name) is not None)
        return next(given, (columns[0], ""))


class Tables:
    def __init__(self, path: Path) -> None:
        self.path = path
        document, self.notes = read_json(path)
        self._content = _unwrapped(document)
        if "junction" not in self._content:
            raise InputError(f"{path}: {_what_else(self._content)}")
        fluid = self.settings("fluid")
        name = str(fluid.get("name", "water"))
        if fluid.get("is_gas") is True or fluid.get("fluid_type") == "gas":
            raise InputError(f"{path}: it is a network of the gas {quoted(name)}, not of water.")
        if name.casefold() != "water":
            self.notes.append(f"its fluid {quoted(name)} was taken for water. Set `heat.water`.")

    def settings(self, name: str) -> dict[str, Any]:
        return _unwrapped(self._content.get(name))

    def rows(self, table: str) -> list[Row]:
        if self._content.get(table) is None:
            return []
        split = self.settings(table)
        try:
            rows = [
                Row(self.path, table, int(index), dict(zip(split["columns"], cells, strict=True)))
                for index, cells in zip(split["index"], split["data"], strict=True)
            ]
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(
                f"{self.path}: the table {table!r} is damaged. Write the file again with to_json."
            ) from None
        if len({row.index for row in rows}) < len(rows):
            raise InputError(f"{self.path}: two rows of the table {table!r} have the same index.")
        return sorted(rows, key=lambda row: row.index)


def _unwrapped(value: Any) -> dict[str, Any]:
    """pandapipes keeps an object's content under `_object`, often as JSON within a string."""
    if isinstance(value, str):
        try:
            return _unwrapped(json.loads(value))
        except (ValueError, RecursionError):
            return {}
    if not isinstance(value, dict):
        return {}
    return _unwrapped(value["_object"]) if "_object" in value else value


def _what_else(content: dict[str, Any]) -> str:
    if "features" in content:
        return "this is GeoJSON. It goes under `heat.pipes`, as `pipes: {file: ...}`."
    if "bus" in content:
        return "this is a pandapower grid. It goes under `grid.file`."
    if "nets" in content:
        return "it holds several networks. Write the heat network alone with to_json."
    return "it has no table of junctions. Write it with pandapipes' to_json."
