"""A scenario as plain data on its way to being validated, and how one layer merges over another."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from scenarios.checks.fault import Fault, Key
from scenarios.loading import shape

MOST_ERRORS = 100


class TooManyErrors(Exception):
    """Ends the search. It is no `InputError`, since those are caught to go on."""


class Mark(Enum):
    REMOVED = "an entry that null took out; an imported one of that name goes too"


@dataclass
class Draft:
    data: dict[str, Any] = field(default_factory=dict)
    places: dict[Key, str] = field(default_factory=dict)  # file and line
    errors: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    damaged: set[Key] = field(default_factory=set)  # stand-ins, on which no check can be trusted

    def describe(self, problem: Fault) -> str:
        for length in range(len(problem.key), -1, -1):
            if place := self.places.get(problem.key[:length]):
                return f"{place}: {problem}"
        return str(problem)

    def complain(self, key: Key, *texts: str) -> None:
        described = (self.describe(Fault(key, text)) for text in texts)
        self.errors += [error for error in described if error not in self.errors]
        if len(self.errors) > MOST_ERRORS:
            raise TooManyErrors

    def refuse(self, key: Key, *texts: str) -> None:
        """Complain of a key whose value will be replaced by a stand-in."""
        self.complain(key, *texts)
        self.damaged.add(key)

    def at(self, key: Key) -> Any:
        value: Any = self.data
        for part in key:
            if isinstance(value, list) and part.isdigit() and int(part) < len(value):
                value = value[int(part)]
            else:
                value = value.get(part) if isinstance(value, dict) else None
        return value

    def put(self, key: Key, value: Any) -> None:
        parent = self.at(key[:-1])
        parent[int(key[-1]) if isinstance(parent, list) else key[-1]] = value

    def overlay(
        self, changes: dict[str, Any], places: dict[Key, str], whole_series: bool = True
    ) -> None:
        """Merge deeply, but for what a layer replaces whole: a series, or a table by a file."""
        for key in _replaced(self.data, changes, whole_series):
            if isinstance(parent := self.at(key[:-1]), dict) and parent.pop(key[-1], None):
                self.places = {k: v for k, v in self.places.items() if k[: len(key)] != key}
        self.data = merged(self.data, changes)
        self.places |= places


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for name, value in changes.items():
        if value is None and name in base:
            value = Mark.REMOVED
        elif isinstance(value, dict) and isinstance(base.get(name), dict):
            value = merged(base[name], value)
        result[name] = value
    return result


def names_file(value: Any, *keys: str) -> bool:
    """An element may be called `file`, but then it is no text."""
    return isinstance(value, dict) and any(isinstance(value.get(k), str) for k in ("file", *keys))


def _replaced(base: dict[str, Any], changes: dict[str, Any], whole_series: bool) -> list[Key]:
    old, new = Draft(base), Draft(changes)
    keys = [key for key in shape.TABLES if names_file(new.at(key)) and not names_file(old.at(key))]
    if whole_series and isinstance(series := changes.get("series"), dict):
        keys += [("series", name) for name, entry in series.items() if entry is not None]
    if names_file(grid := changes.get("grid", {}), "case"):
        keys += [("grid", "file"), ("grid", "case")]
        if not names_file(base.get("grid"), "case"):
            keys += [("grid", "lines"), ("grid", "loads")]
            keys += [("generators",)] if grid.get("with_generators", True) else []
    if names_file(heat := changes.get("heat", {})) and not names_file(base.get("heat")):
        keys += [("heat", "pipes"), ("heat", "nodes"), ("heat", "bypasses")]
        keys += [("consumers",)] if heat.get("with_consumers", True) else []
    return keys


def normalised(value: Any, key: Key, folder: Path) -> Any:
    """A fresh copy as plain data, with short forms spelled out and files found from `folder`."""
    if isinstance(value, BaseModel):
        value = value.model_dump()
    elif isinstance(value, PathLike):
        value = str(value)
    elif hasattr(value, "tolist"):  # NumPy's and pandas' numbers
        value = value.tolist()
    if isinstance(value, str) and (key in shape.TABLES or key in (("grid",), ("heat",))):
        value = {"file": value}
    elif len(key) == 2 and key[0] == "series" and isinstance(value, int | float | list | tuple):
        value = {"values" if isinstance(value, list | tuple) else "value": value}
    if isinstance(value, Mapping):
        return {str(k): normalised(item, (*key, str(k)), folder) for k, item in value.items()}
    if isinstance(value, list | tuple):
        if all(type(item) is float for item in value):
            return list(value)
        return [normalised(item, (*key, str(at)), folder) for at, item in enumerate(value)]
    if (
        isinstance(value, str)
        and key[-1:] in (("file",), ("forecast_file",))
        and key[-2:-1] != ("where",)
    ):
        return str(Path.home() / value[2:] if value.startswith("~/") else folder / value)
    return value
