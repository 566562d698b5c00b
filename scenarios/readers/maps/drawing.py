"""From lines and sites on a plane to named nodes and the pipes between them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import shapely

from scenarios.errors import InputError
from scenarios.readers.maps.geojson import Feature, Layer
from scenarios.readers.maps.pipe_rows import BARE_LENGTH
from scenarios.readers.maps.plane import Plane
from scenarios.readers.maps.routes import TOUCHING_M, Routes, Station
from scenarios.readers.networks.grid_case import Entry
from scenarios.readers.networks.heat_case import (
    HeatCase,
    MapOptions,
    counted,
    is_number,
    some,
    unused_name,
)
from scenarios.readers.spelling import folded

_LENGTHS_DIFFER = 0.05


@dataclass(frozen=True, eq=False)
class Site:
    """A building, plant or other point. It gives its name to the node where it joins."""

    name: str
    shape: shapely.Geometry  # on the plane
    is_used: bool  # by an element. Any other site counts only if it lies on a line.


class Drawing:
    def __init__(
        self, layer: Layer, lines: dict[str, Feature], rows: dict[str, Entry], options: MapOptions
    ) -> None:
        self._lines, self._rows, self._options = lines, rows, options
        parts = [(name, part) for name, line in lines.items() for part in line.lines]
        shapes = [part for _, part in parts]
        self.plane = Plane(shapes, layer.crs, options.crs, layer.path)
        laid = zip(parts, self.plane.pipes(shapes, layer.path), strict=True)
        kept = [(name, shape) for (name, _), shape in laid if shape.length > TOUCHING_M]
        if not kept:
            raise InputError(f"{layer.path}: none of its lines has a length.")
        self._shapes = [shape for _, shape in kept]
        self._parts: dict[str, list[int]] = defaultdict(list)
        for at, (name, _) in enumerate(kept):
            self._parts[name].append(at)
        ends = [self._end_names(name, at) for at, (name, _) in enumerate(kept)]
        self._routes = Routes(self._shapes, ends, options.snap_m)
        self.case = HeatCase(notes=[self.plane.note, *self._twins(layer.path)])
        self.line_of: dict[str, str] = {}  # by pipe

    def lay_out(self, sites: list[Site]) -> list[tuple[str | None, float]]:
        """Fills `case`. Returns each site's node, if it has one, and its distance from it."""
        routes, snap_m = self._routes, self._options.snap_m
        routes.join_lines([site.shape for site in sites if site.is_used])
        reach_m = [max(snap_m, self._options.reach_m * site.is_used) for site in sites]
        found = list(routes.attach([site.shape for site in sites], reach_m))
        wishes = [*routes.named.items()]
        wishes += [(at, site.name) for site, (at, _) in zip(sites, found, strict=True) if at]
        names = self._add_nodes(wishes)
        self._add_pipes(names)
        self.case.notes += [*self._joints(names), *self._stated_lengths()]
        return [(names[routes.node(at)] if at else None, distance_m) for at, distance_m in found]

    def _end_names(self, name: str, part: int) -> tuple[str | None, str | None]:
        row, parts = self._rows[name], self._parts[name]
        start = row.get("from_node") if part == parts[0] else None
        end = row.get("to_node") if part == parts[-1] else None
        return None if start is None else str(start), None if end is None else str(end)

    def _add_nodes(self, wishes: list[tuple[Station, str]]) -> dict[Station, str]:
        """A node that nothing names is called after its coordinates."""
        routes, case = self._routes, self.case
        pieces = (piece for line in range(len(self._shapes)) for piece in routes.pieces(line))
        stations = list(dict.fromkeys(station for piece in pieces for station in piece))
        points = shapely.get_coordinates(routes.points(stations)).round(3).tolist()
        place: dict[Station, list[float]] = {}
        for point, station in sorted(zip(points, stations, strict=True)):
            place.setdefault(routes.node(station), point)
        names: dict[Station, str] = {}
        for station, wish in wishes:
            if (node := routes.node(station)) not in names:
                names[node] = unused_name(wish, case.aliases)
                case.aliases[names[node]] = names[node]
            case.aliases.setdefault(wish, names[node])
        heights_m = {routes.node(end): height for end, height in routes.heights_m().items()}
        for node, (x, y) in place.items():
            spelled = self.plane.spelled(x, y)
            name = names.setdefault(node, unused_name(spelled, case.aliases))
            case.aliases.setdefault(name, name)
            case.aliases.setdefault(spelled, name)
            case.coordinates[name] = spelled
            case.nodes[name] = {"x": x, "y": y, "elevation_m": heights_m.get(node)}
        if heights_m:
            case.notes.append("the third coordinate was taken for the elevation in metres.")
        return names

    def _add_pipes(self, names: dict[Station, str]) -> None:
        routes, case, without_pipe = self._routes, self.case, []
        for name, row in self._rows.items():
            pieces = [piece for part in self._parts[name] for piece in routes.pieces(part)]
            pieces = [(a, b) for a, b in pieces if routes.node(a) != routes.node(b)]
            if not pieces:
                without_pipe.append(repr(name))
            drawn_m = sum(end[1] - start[1] for start, end in pieces)
            for number, (start, end) in enumerate(pieces, start=1):
                pipe = name if len(pieces) == 1 else unused_name(f"{name}/{number}", self._rows)
                length_m = row.get("length_m") or drawn_m
                if is_number(length_m):
                    length_m = round(length_m * (end[1] - start[1]) / drawn_m, 3)
                ends = {"from_node": names[routes.node(start)], "to_node": names[routes.node(end)]}
                case.pipes[pipe] = row | ends | {"length_m": length_m}
                self.line_of[pipe] = name
        total_km = sum(shape.length for shape in self._shapes) / 1000
        case.notes.append(
            f"each line was taken for a supply pipe and its return: {total_km:.3g} km as drawn, "
            f"in {counted(len(case.pipes), 'pipe pair')}."
        )
        if without_pipe:
            case.notes.append(f"left out, since they end where they begin: {some(without_pipe)}.")

    def _twins(self, path: Path) -> Iterator[str]:
        twins = [self._shapes[line] for line in self._routes.side_by_side()]
        where = some([self._at(line.interpolate(0.5, normalized=True)) for line in twins], 4)
        is_mostly = 2 * sum(shapely.length(twins)) > sum(shapely.length(self._shapes))
        if is_mostly and not self._routes.named:
            raise InputError(
                f"{path}: most lines have another beside them, as at {where}. One line stands for "
                "a supply pipe and its return. If both are drawn, keep one side with `where`."
            )
        if twins:
            yield f"lines lie on or beside each other at {where}. Each counts as a pair of pipes."

    def _joints(self, names: dict[Station, str]) -> Iterator[str]:
        routes = self._routes
        if gaps := sorted(routes.gaps, reverse=True):
            where = [f"{m:.2f} m at {self.case.located(names[routes.node(at)])}" for m, at in gaps]
            yield f"lines were joined across gaps (`heat.snap_m`) of {some(where)}."
        if routes.crossings:
            where = [self._at(point) for point in routes.crossings]
            yield f"lines cross at {some(where)}, and were not joined there."

    def _stated_lengths(self) -> Iterator[str]:
        """Lengths that do not fit the drawing betray a wrong unit or coordinate system."""
        misfits = defaultdict(list)
        for name, row in self._rows.items():
            own = self._lines[name].properties.items()
            bare = next((value for key, value in own if folded(key) == BARE_LENGTH), None)
            stated_m = row.get("length_m") or bare
            drawn_m = sum(self._shapes[part].length for part in self._parts[name])
            if not (is_number(stated_m) and stated_m > 0):
                continue
            if abs(stated_m - drawn_m) > max(_LENGTHS_DIFFER * drawn_m, 1.0):
                text = f"{name!r} ({stated_m:.4g} against {drawn_m:.4g} m)"
                misfits[bool(row.get("length_m"))].append(text)
        for is_used, lines in misfits.items():
            text = f"the stated length differs from the drawn one for {some(lines, 3)}. "
            if is_used:
                text += "The stated one counts."
            else:
                text += "The drawn one counts, unless `columns` names the other as length_m."
            if 2 * len(lines) > len(self._rows):
                text += " Check the unit, the coordinate system, and that longitude comes first."
            yield text

    def _at(self, point: shapely.Point) -> str:
        return f"({self.plane.spelled(point.x, point.y)})"
