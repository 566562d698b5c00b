"""A pandapipes network as pairs of pipes: its supply side, with the return taken as its mirror."""

import json
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

from networkx.utils import UnionFind

from scenarios.errors import InputError
from scenarios.readers.networks.grid_case import Entry
from scenarios.readers.networks.heat_case import HeatCase, HeatFile, counted, is_number, some
from scenarios.readers.networks.pandapipes_demand import (
    ZERO_C_K,
    consumer_entry,
    following,
    names_of,
)
from scenarios.readers.networks.pandapipes_pipes import against_return, pipe_length_m, pipe_size
from scenarios.readers.networks.pandapipes_sides import (
    PIPES,
    RETURN,
    SUPPLY,
    Branch,
    Sides,
    junction_of,
    open_branches,
)
from scenarios.readers.networks.pandapipes_tables import Row, Tables

_SHORTEST_M = 1e-3
_COLDEST_K = 200.0  # some versions write 0 for no temperature
_CONSUMERS = ("heat_consumer", "heat_exchanger")


class PandapipesNetwork:
    """Reads the file into `case`, `consumers`, `bypasses` and further keys of `heat`."""

    def __init__(self, path: Path, options: HeatFile) -> None:
        self._tables = tables = Tables(path)
        self._options = options
        self._junctions = {row.index: row for row in tables.rows("junction")}
        branches, closed = open_branches(tables, self._junctions)
        feeds = self._at_junctions("ext_grid")
        self._sides = sides = Sides(branches, list(feeds.values()))
        across = {branch: sides.supply_end(branch) for branch in sides.across}
        self._plants = {b.row: at for b, at in across.items() if b.gives_heat or at == b.end}
        self._plants = {row: at for row, at in self._plants.items() if _can_feed(row)}
        self._plants |= {row: at for row, at in feeds.items() if sides.of(at) == SUPPLY}
        self._draws = {b.row: at for b, at in across.items() if b.row not in self._plants}
        sinks = self._at_junctions("sink").items()
        self._draws |= {row: at for row, at in sinks if sides.of(at) == SUPPLY}
        self._fed = {sides.part(at) for at in (self._plants or self._draws).values()}
        if not self._fed:
            raise InputError(
                f"{path}: it has no pump, external grid or consumer in service, so its supply "
                "side cannot be told from its return side."
            )
        self.case = HeatCase(notes=tables.notes)
        self.rows: dict[tuple[str, str], Row] = {}  # by the table and name of an entry
        self._node = self._name_nodes()
        self._add_pipes()
        self.heat = self._temperatures()
        self.consumers, self.bypasses = self._substations()
        self._note_omissions(closed)

    def _at_junctions(self, table: str) -> dict[Row, int]:
        rows = (row for row in self._tables.rows(table) if row.is_set("in_service"))
        return {row: junction_of(row, self._junctions, "junction") for row in rows}

    def _is_fed(self, junction: int) -> bool:
        return self._sides.part(junction) in self._fed

    def _pipes(self, side: str | None) -> list[Branch]:
        along = self._sides.along
        return [b for b in along if b.row.table in PIPES and self._sides.of(b.start) == side]

    def _name_nodes(self) -> dict[int, str]:
        """Junctions with no length between them are one node. Each of their names finds it."""
        joined = UnionFind(self._junctions)
        for branch in self._sides.along:
            if branch.row.table not in PIPES or pipe_length_m(branch.row) < _SHORTEST_M:
                joined.union(branch.start, branch.end)
        names = {row.index: name for row, name in names_of(self._junctions.values()).items()}
        geodata = {row.index: row for row in self._tables.rows("junction_geodata")}
        plants, draws = set(self._plants.values()), set(self._draws.values())
        piped = {at for pipe in self._pipes(SUPPLY) for at in (pipe.start, pipe.end)}
        node: dict[int, str] = {}
        case = self.case
        for group in sorted(joined.to_sets(), key=min):
            first = min(
                group, key=lambda at: (at not in plants, at not in piped, at not in draws, at)
            )
            node |= dict.fromkeys(group, names[first])
            place = _place(self._junctions[first], geodata.get(first))
            if place:
                case.coordinates[names[first]] = f"{place['x']:.10g} {place['y']:.10g}"
            if self._is_fed(first):
                height_m = self._junctions[first].optional("height_m")
                case.nodes[names[first]] = place | {"elevation_m": height_m}
        fed = {at: name for at, name in node.items() if self._is_fed(at)}
        case.aliases = {str(at): name for at, name in fed.items()}
        case.aliases |= {row.name: fed[at] for row, at in self._plants.items() if row.name}
        case.aliases |= {names[at]: name for at, name in fed.items()}
        return node

    def _add_pipes(self) -> None:
        supply = [pipe for pipe in self._pipes(SUPPLY) if self._is_fed(pipe.start)]
        kept = [pipe for pipe in supply if self._node[pipe.start] != self._node[pipe.end]]
        names, defaults = names_of(pipe.row for pipe in kept), self._options.pipe_defaults
        for pipe in kept:
            ends = {"from_node": self._node[pipe.start], "to_node": self._node[pipe.end]}
            self.case.pipes[names[pipe.row]] = (
                {"loss_w_mk": 0} | defaults | ends | pipe_size(pipe.row)
            )
            self.rows["pipes", names[pipe.row]] = pipe.row
        length_km = sum(pipe_length_m(pipe.row) for pipe in kept) / 1000
        self.case.notes.append(
            f"its supply side gives {counted(len(kept), 'pipe pair')} of {length_km:.3g} km. "
            + against_return(self._pipes(SUPPLY), self._pipes(RETURN))
        )
        joints = Counter(b.row.table for b in self._sides.along if self._is_fed(b.start))
        joints.subtract(pipe.row.table for pipe in kept)
        if joints := +joints:
            self.case.notes.append(
                "these count as joints, with no length and no change of pressure: "
                f"{some([counted(count, table) for table, count in joints.items()])}."
            )
        lossless = [names[pipe.row] for pipe in kept if "loss_w_mk" not in pipe_size(pipe.row)]
        if lossless and "loss_w_mk" not in defaults:
            self.case.notes.append(
                f"it gives no heat loss for {some(lossless)}, so they lose none. "
                "Set `loss_w_mk` under `heat.pipe_defaults`."
            )

    def _temperatures(self) -> Entry:
        heat: Entry = {}
        sent_k = [row.optional("t_flow_k", "t_k") or 0 for row in self._plants]
        if max(sent_k, default=0) > _COLDEST_K:
            t_supply_c = round(max(sent_k) - ZERO_C_K, 6)
            heat["weather_curve"] = [{"t_outdoor_c": 0, "t_supply_c": t_supply_c}]
        ambient_k = self._tables.settings("user_pf_options").get("ambient_temperature")
        metres_at_k: dict[float, float] = defaultdict(float)
        for row in self.rows.values():
            around_k = row.optional("text_k") or ambient_k
            if is_number(around_k) and around_k > _COLDEST_K:
                metres_at_k[around_k] += pipe_length_m(row)
        if metres_at_k:
            mean_k = sum(k * m for k, m in metres_at_k.items()) / sum(metres_at_k.values())
            heat["t_ground_c"] = round(mean_k - ZERO_C_K, 2)
        return heat

    def _substations(self) -> tuple[dict[str, Entry], dict[str, Entry]]:
        fed = {row: at for row, at in self._draws.items() if self._is_fed(at)}
        t_supply_c = self.heat.get("weather_curve", [{}])[0].get("t_supply_c")
        flows_kg_s = self._controlled_flows()
        consumers: dict[str, Entry] = {}
        bypasses: dict[str, Entry] = {}
        for row, name in names_of(fed).items():
            at: Entry = {"node": self._node[fed[row]]}
            if row.table == "flow_control" and (m_kg_s := _set_flow_kg_s(row)):
                bypasses[name] = at | {"m_kg_s": m_kg_s}
            elif row.table not in (*_CONSUMERS, "sink"):
                self.case.notes.append(
                    f"{row} joins supply and return at {self.case.located(at['node'])} with no "
                    "set flow, and was left out. Add it under `heat.bypasses`."
                )
            elif self._options.with_consumers:
                consumers[name] = at | consumer_entry(row, flows_kg_s.get(row), t_supply_c)
                self.rows["consumers", name] = row
        if consumers:
            total_kw = 1000 * sum(entry["q_mw"] for entry in consumers.values())
            fixed = sum("m_min_kg_s" in entry for entry in consumers.values())
            self.case.notes.append(
                f"it gives {counted(len(consumers), 'consumer')} of {total_kw:,.0f} kW in all."
                + (f" The set flow of {fixed} is kept as their `m_min_kg_s`." if fixed else "")
            )
        series = self._options.demand_series
        return following(series, consumers) if series else consumers, bypasses

    def _controlled_flows(self) -> dict[Row, float | None]:
        """The flow of each heat exchanger that shares a junction with a flow control alone."""
        meeting = defaultdict(list)
        for branch in (*self._sides.along, *self._sides.across):
            meeting[branch.start].append(branch.row)
            meeting[branch.end].append(branch.row)
        pairs = (sorted(rows, key=str) for rows in meeting.values() if len(rows) == 2)
        return {
            exchanger: _set_flow_kg_s(control)
            for control, exchanger in pairs
            if (control.table, exchanger.table) == ("flow_control", "heat_exchanger")
        }

    def _note_omissions(self, closed: list[Row]) -> None:
        def located(junctions: list[int]) -> str:
            return some([*dict.fromkeys(self.case.located(self._node[at]) for at in junctions)])

        notes = self.case.notes
        if self._plants:
            notes.append(
                f"it is fed at {located([*self._plants.values()])}. Heat units and pressures "
                "are not imported: the scenario gives them."
            )
        if closed:
            notes.append(f"closed or out of service, and left out: {some([*map(str, closed)])}.")
        pipes = [p for p in (*self._pipes(SUPPLY), *self._pipes(None)) if not self._is_fed(p.start)]
        draws = {row: at for row, at in self._draws.items() if not self._is_fed(at)}
        if pipes or draws:
            lost_kw = sum(row.optional("qext_w") or 0 for row in draws) / 1000
            notes.append(
                f"no plant reaches {counted(len(pipes), 'pipe')} and "
                f"{counted(len(draws), 'consumer')} of {lost_kw:,.0f} kW, so they were left out. "
                f"They are at {located([*draws.values(), *(pipe.start for pipe in pipes)])}."
            )
        tables = ("source", "mass_storage", "compressor", "controller")
        others = [str(row) for table in tables for row in self._tables.rows(table)]
        others += [str(row) for row in self._at_junctions("sink") if row not in self._draws]
        heated = (b.row for b in self._sides.along if b.row.optional("qext_w"))
        if others := others + [f"the heat of {row}" for row in heated]:
            notes.append(f"not imported: {some(others)}.")


def _can_feed(row: Row) -> bool:
    """A valve or a consumer that is drawn from return to supply is no plant."""
    return row.table not in ("valve", *_CONSUMERS) or (row.optional("qext_w") or 0) < 0


def _set_flow_kg_s(control: Row) -> float | None:
    is_active = control.is_set("control_active")
    return control.optional("controlled_mdot_kg_per_s") if is_active else None


def _place(junction: Row, geodata: Row | None) -> Entry:
    """From the table of geodata, or else from the GeoJSON that a junction may carry."""
    if geodata and None not in (x := geodata.optional("x"), y := geodata.optional("y")):
        return {"x": x, "y": y}
    with suppress(KeyError, TypeError, ValueError):
        point = junction.cells["geo"]
        x, y = (json.loads(point) if isinstance(point, str) else point)["coordinates"][:2]
        return {"x": float(x), "y": float(y)}
    return {}
