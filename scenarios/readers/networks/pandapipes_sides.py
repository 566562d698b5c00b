"""Telling the supply side of a pandapipes network from its return side.

The file does not say which is which. Pumps and consumers do: each has one end on either side.
"""

from collections.abc import Container
from dataclasses import dataclass

from networkx.utils import UnionFind

from scenarios.errors import InputError
from scenarios.readers.networks.pandapipes_tables import Row, Tables

SUPPLY, RETURN = "supply", "return"
_OTHER = {SUPPLY: RETURN, RETURN: SUPPLY}
CIRCULATION_PUMPS = ("circ_pump_pressure", "circ_pump_mass")
_FITTINGS = ("valve", "pump", "press_control")
PIPES = ("pipe", "valve_pipe")
_BRANCHES = (*PIPES, "heat_consumer", "heat_exchanger", "flow_control", *_FITTINGS)


@dataclass(frozen=True, eq=False)
class Branch:
    """An element between two junctions. Its water flows from `start` to `end`."""

    row: Row
    start: int
    end: int

    @property
    def gives_heat(self) -> bool:
        return self.row.table in CIRCULATION_PUMPS or (self.row.optional("qext_w") or 0) < 0


def junction_of(row: Row, junctions: Container[int], *columns: str) -> int:
    junction = int(row.number(*columns))
    if junction not in junctions:
        raise row.fault(f"there is no junction {junction}.")
    return junction


def open_branches(tables: Tables, junctions: dict[int, Row]) -> tuple[list[Branch], list[Row]]:
    """The branches that water can pass, and those that are closed or out of service."""
    valves = tables.rows("valve")
    on_pipes = [valve for valve in valves if valve.cells.get("et") == "pi"]
    shut_pipes = {int(valve.number("element")) for valve in on_pipes if not valve.is_set("opened")}
    branches, closed = [], []
    for table in (*CIRCULATION_PUMPS, *_BRANCHES):
        for row in tables.rows(table):
            if table == "valve" and row.cells.get("et") == "pi":
                continue
            start = junction_of(row, junctions, "from_junction", "return_junction", "junction")
            end = junction_of(row, junctions, "to_junction", "flow_junction", "element")
            if table in CIRCULATION_PUMPS and row.optional("flow_junction") is None:
                start, end = (
                    end,
                    start,
                )  # up to version 0.7, `from_junction` is the one that it feeds
            in_service = all(
                r.is_set("in_service") for r in (row, junctions[start], junctions[end])
            )
            is_shut = not row.is_set("opened") or (table == "pipe" and row.index in shut_pipes)
            if in_service and not is_shut:
                branches.append(Branch(row, start, end))
            else:
                closed.append(row)
    return branches, closed


class Sides:
    """Sorts the branches into those along one side, and those across from one to the other."""

    def __init__(self, branches: list[Branch], feeds: list[int]) -> None:
        self.along: list[Branch] = []
        self.across: list[Branch] = []
        self._parts = UnionFind()
        self._side: dict[int, str] = {}
        # The surest evidence comes first. A valve or a flow control may be either.
        for branch in sorted(branches, key=_doubt):
            if branch.row.table in (*CIRCULATION_PUMPS, "heat_consumer"):
                self._cross(branch)
            elif branch.row.table == "heat_exchanger" and not branch.gives_heat:
                self._cross_either_way(branch)
            else:
                self._join(branch)
        for junction in feeds:
            self._side.setdefault(self._parts[junction], SUPPLY)

    def of(self, junction: int) -> str | None:
        return self._side.get(self._parts[junction])

    def part(self, junction: int) -> int:
        return self._parts[junction]

    def supply_end(self, branch: Branch) -> int:
        return branch.start if self.of(branch.start) == SUPPLY else branch.end

    def _join(self, branch: Branch) -> None:
        sides = {side for side in (self.of(branch.start), self.of(branch.end)) if side}
        if len(sides) == 2:
            self.across.append(branch)
            return
        self._parts.union(branch.start, branch.end)
        if sides:
            self._side[self._parts[branch.start]] = sides.pop()
        self.along.append(branch)

    def _cross(self, branch: Branch, start_side: str | None = None) -> None:
        start_side = start_side or (RETURN if branch.gives_heat else SUPPLY)
        for junction, side in ((branch.start, start_side), (branch.end, _OTHER[start_side])):
            if self._side.setdefault(self._parts[junction], side) != side:
                raise self._tangled(branch, junction, side)
        self.across.append(branch)

    def _cross_either_way(self, branch: Branch) -> None:
        is_reversed = self.of(branch.start) == RETURN or self.of(branch.end) == SUPPLY
        self._cross(branch, RETURN if is_reversed else SUPPLY)

    def _tangled(self, branch: Branch, junction: int, side: str) -> InputError:
        return branch.row.fault(
            f"its junction {junction} should be on the {side} side, but is joined to the "
            f"{_OTHER[side]} side. Each pump and consumer must lie between the two sides. Look for "
            "one that is reversed or in series with another, or for a pipe from supply to return."
        )


def _doubt(branch: Branch) -> int:
    table = branch.row.table
    if table == "heat_exchanger":
        return 5 if branch.gives_heat else 3
    return {"flow_control": 4, **dict.fromkeys(PIPES, 0), **dict.fromkeys(_FITTINGS, 2)}.get(
        table, 1
    )
