"""Tables that name GeoJSON files: lines become pipes, and points find their nodes on them."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import shapely

from scenarios.checks.fault import Key
from scenarios.errors import InputError
from scenarios.loading.connections import AT_NODES, NODES, PIPES, connect, entries_at, node_mentions
from scenarios.loading.draft import Draft
from scenarios.readers.maps.drawing import Drawing, Site
from scenarios.readers.maps.geojson import Feature, Layer, feature_place, read_layer
from scenarios.readers.maps.pipe_rows import read_pipe_rows
from scenarios.readers.maps.plane import Plane
from scenarios.readers.maps.properties import cell, read_properties
from scenarios.readers.networks.heat_case import MapOptions, counted, is_number, some
from scenarios.readers.options import ElementFile
from scenarios.readers.tables.elements import Elements
from scenarios.readers.tables.headers import ElementKind

_MEND = "Draw the missing line, add a pipe between the two, or raise `heat.snap_m`."
_MOST_STRAYS = 10
_LONGEST_SUBSTATION_M, _METRES_PER_DEGREE = 25.0, 111_000


@dataclass(frozen=True)
class _Points:
    """The sites of one table, in its file's coordinates."""

    key: Key
    file: str
    crs: str | None
    shapes: dict[str, shapely.Geometry]


class MapTables:
    """Each table is read first. Once the scenario's own entries are merged, all are laid out."""

    def __init__(self) -> None:
        self._read_layer = cache(read_layer)
        self._tables: dict[Key, tuple[Layer, dict[str, Feature]]] = {}

    def read(self, key: Key, options: ElementFile, kind: ElementKind) -> Elements:
        layer = self._read_layer(Path(options.file), options.encoding)
        if key == PIPES:
            found = read_pipe_rows(layer, options, kind)
        elif key in (NODES, *AT_NODES):
            sites = [feature for feature in layer.features if not feature.lines]
            # A substation may be drawn as a line from the supply to the return.
            if key in AT_NODES and not sites:
                sites = [feature for feature in layer.features if _is_short(feature)]
                sites = sites if options.where or len(sites) == len(layer.features) else []
            if not sites:
                raise InputError(f"{layer.path}: it has only lines, which go under `heat.pipes`.")
            found = read_properties(
                layer, sites, options, replace(kind, required=kind.required - {"node"})
            )
        else:
            found = read_properties(layer, layer.features, options, kind)
        self._tables[key] = layer, found.features
        places = {name: feature_place(layer.path, f.number) for name, f in found.features.items()}
        return Elements(found.rows, places, found.notes)

    def lay_out(self, draft: Draft, options: MapOptions) -> list[str]:
        """Returns the notes."""
        if PIPES not in self._tables:
            return self._without_lines(draft, options)
        layer, features = self._tables[PIPES]
        rows = {name: row for name, row in entries_at(draft, PIPES).items() if name in features}
        if not rows:
            return []
        drawing = Drawing(layer, {name: features[name] for name in rows}, rows, options)
        for name in rows:
            del draft.at(PIPES)[name]
        notes = self._attach(draft, drawing, options)
        for pipe, line in drawing.line_of.items():
            draft.places.setdefault((*PIPES, pipe), draft.places[*PIPES, line])
        if blank := [str(feature.number) for feature in layer.features if not feature.parts]:
            drawing.case.notes.append(f"left out, for want of a geometry: feature {some(blank)}.")
        return connect(draft, drawing.case, layer.path, _MEND) + notes

    def _points(self, draft: Draft) -> list[_Points]:
        """In the order in which they may name a node."""
        layer = self._tables[PIPES][0]
        typed = {
            name: shapely.Point(node["x"], node["y"], 0)
            for name, node in entries_at(draft, NODES).items()
            if all(is_number(node.get(axis)) for axis in "xy")
            and name not in self._tables.get(NODES, (layer, {}))[1]
        }
        found = [_Points(NODES, "heat.nodes", None, typed)]
        for key in (NODES, *AT_NODES):
            if key in self._tables:
                own, features = self._tables[key]
                entries = entries_at(draft, key)
                unplaced = (n for n in features if n in entries and "node" not in entries[n])
                shapes = {name: site for name in unplaced if (site := features[name].shape)}
                found.append(_Points(key, str(own.path), own.crs, shapes))
        among_lines = {
            name: site
            for feature in layer.features
            if (site := feature.site) and (name := _label(feature))
        }
        return [*found, _Points(PIPES, str(layer.path), layer.crs, among_lines)]

    def _attach(self, draft: Draft, drawing: Drawing, options: MapOptions) -> list[str]:
        wanted = {str(entry[key]) for entry, key in node_mentions(draft)}
        sites: dict[Site, _Points] = {}
        for points in filter(lambda points: points.shapes, self._points(draft)):
            laid = drawing.plane.sites([*points.shapes.values()], points.crs, points.file)
            for name, shape in sorted(zip(points.shapes, laid, strict=True)):
                sites[Site(name, shape, points.key in AT_NODES or name in wanted)] = points
        strays, apart, spare = [], [], []
        for (site, points), (node, far_m) in zip(
            sites.items(), drawing.lay_out([*sites]), strict=True
        ):
            key, centre = (*points.key, site.name), points.shapes[site.name].centroid
            where = f"{site.name!r} ({centre.x:.9g} {centre.y:.9g})"
            if points.key == NODES:
                _take_the_nodes_place(draft, site.name, node)
            if node and points.key in AT_NODES:
                draft.at(key)["node"] = node
            if node and far_m > options.snap_m:
                apart.append((far_m, site.name))
            elif not node and site.is_used:
                strays.append(f"{points.file}: {where} is {far_m:,.0f} m from the nearest line.")
            elif not node and points.key == NODES:
                spare.append(where)
        if strays:
            shown, more = strays[:_MOST_STRAYS], len(strays) - _MOST_STRAYS
            shown[-1] += f" So are {more} more." if more > 0 else ""
            shown[-1] += " Check the coordinates, filter with `where`, or raise `heat.reach_m`."
            raise InputError(*shown)
        return _attachment_notes(apart, spare)

    def _without_lines(self, draft: Draft, options: MapOptions) -> list[str]:
        """Beside pipes that are not drawn, points can only give the places of nodes."""
        for key in self._tables.keys() & set(AT_NODES):
            layer, features = self._tables[key]
            entries = entries_at(draft, key)
            if any("node" not in entries[name] for name in features if name in entries):
                if PIPES not in draft.damaged:
                    text = "its points need a property `node`, as `heat.pipes` is not GeoJSON."
                    draft.complain(key, f"{layer.path}: {text}")
                draft.damaged.add(key)
                draft.put(key, {})
        if NODES in self._tables:
            layer, features = self._tables[NODES]
            if shapes := {name: site for name, f in features.items() if (site := f.site)}:
                plane = Plane([*shapes.values()], layer.crs, options.crs, layer.path)
                laid = shapely.centroid(plane.pipes([*shapes.values()], layer.path))
                nodes = entries_at(draft, NODES)
                for name, point in zip(shapes, laid, strict=True):
                    nodes.get(name, {}).update(x=round(point.x, 3), y=round(point.y, 3))
        return []

    def give_up(self, draft: Draft) -> None:
        """Empties the tables that could not be laid out, so that they raise no further errors."""
        for key in self._tables:
            draft.damaged.add(key)
            draft.put(key, {})


def _is_short(feature: Feature) -> bool:
    is_in_degrees = max(map(abs, feature.lines[0].bounds)) <= 360
    length = sum(line.length for line in feature.lines)
    return length * (_METRES_PER_DEGREE if is_in_degrees else 1) <= _LONGEST_SUBSTATION_M


def _label(feature: Feature) -> str:
    own = {name.casefold(): cell(value) for name, value in feature.properties.items()}
    return own.get("name") or own.get("id") or ""


def _take_the_nodes_place(draft: Draft, name: str, node: str | None) -> None:
    """Its x and y were in the file's coordinates, and have served to find the node."""
    entry = draft.at(NODES).pop(name)
    if node:
        own = {key: value for key, value in entry.items() if key not in ("x", "y")}
        draft.at(NODES)[node] = entries_at(draft, NODES).get(node, {}) | own


def _attachment_notes(apart: list[tuple[float, str]], spare: list[str]) -> list[str]:
    notes = []
    if apart := sorted(set(apart), reverse=True):
        notes.append(
            f"{counted(len(apart), 'point')} off the lines joined the nearest with no service "
            f"pipe: {some([f'{name!r} from {far_m:.0f} m' for far_m, name in apart], 4)}."
        )
    if spare:
        notes.append(f"heat.nodes: on no line and with no element, so not used: {some(spare, 4)}.")
    return notes
