"""The keys that import a heat network, and what an import gives."""

from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any, TypeGuard

from pydantic import Field, NonNegativeFloat

from scenarios.keys import Model, Name
from scenarios.readers.networks.grid_case import Entry

_LARGEST = 1e15


class HeatFile(Model):
    """A network from pandapipes. Entries under `pipes`, `nodes` and `consumers` merge over it."""

    file: Name | None = None
    """A pandapipes network (`.json`); see [importing networks](importing-networks.md)."""
    with_consumers: bool = True
    """Whether to import the consumers of `file`."""
    demand_series: Name | None = None
    """A series of the total demand in MW, shared among the consumers of `file` in its proportions.
    None keeps their demand constant."""
    pipe_defaults: dict[Name, Any] = Field(default={})
    """Values for keys that `file` does not give a pipe, such as those of its wall."""


class MapOptions(Model):
    """How the GeoJSON files of a scenario are laid over each other."""

    crs: Name | None = None
    """Coordinate system of GeoJSON files that are not in degrees, such as `EPSG:25832`.
    None means the one that a file states, or else metres."""
    snap_m: float = Field(default=1.0, ge=0.01)
    """Widest gap across which the end of a GeoJSON line joins another line."""
    reach_m: NonNegativeFloat = 50.0
    """Farthest that a building or plant in GeoJSON may lie from a line."""


@dataclass
class HeatCase:
    """Entries for a scenario, and where in its file each node lies."""

    pipes: dict[str, Entry] = field(default_factory=dict)
    nodes: dict[str, Entry] = field(default_factory=dict)
    coordinates: dict[str, str] = field(default_factory=dict)  # as the file writes them
    aliases: dict[str, str] = field(default_factory=dict)  # other names of nodes
    notes: list[str] = field(default_factory=list)

    def located(self, node: str) -> str:
        """A node for a message: its name, if it has one, and its coordinates."""
        coordinates = self.coordinates.get(node)
        if coordinates == node:
            return f"({node})"
        return f"{node!r} ({coordinates})" if coordinates else repr(node)


def is_number(value: Any) -> TypeGuard[float]:
    """Whether a value that has not been validated yet is safe to compute with."""
    return isinstance(value, int | float) and abs(value) < _LARGEST


def unused_name(name: str, taken: Container[str]) -> str:
    number, free = 1, name
    while free in taken:
        number += 1
        free = f"{name} ({number})"
    return free


def some(texts: list[str], most: int = 8) -> str:
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
