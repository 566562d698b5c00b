"""The features of a GeoJSON file, with their geometry checked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry import shape

from scenarios.errors import InputError
from scenarios.readers.networks.json_file import read_json
from scenarios.readers.spelling import quoted

_FARTHEST = 1e9  # map programs write the largest float for a point that has no place
_NO_HEIGHT_M = -999.0


@dataclass(frozen=True, eq=False)
class Feature:
    number: int  # counted from 1
    properties: dict[str, Any]
    parts: list[shapely.Geometry]  # all with a height, which is 0 where there is none

    @property
    def lines(self) -> list[shapely.LineString]:
        return [part for part in self.parts if part.geom_type == "LineString"]

    @property
    def shape(self) -> shapely.Geometry | None:
        return shapely.GeometryCollection(self.parts) if self.parts else None

    @property
    def site(self) -> shapely.Geometry | None:
        """The points or outlines of a feature that is no line."""
        return None if self.lines else self.shape


@dataclass(frozen=True)
class Layer:
    path: Path
    features: list[Feature]
    crs: str | None
    notes: list[str]


def feature_place(path: Path | str, number: int) -> str:
    return f"{path}, feature {number}"


def read_layer(path: Path, encoding: str | None) -> Layer:
    document, notes = read_json(path, encoding)
    collections = document if isinstance(document, list) else [document]
    items = [item for collection in collections for item in _items(collection, path)]
    if not items:
        raise InputError(f"{path}: it has no features.")
    features = [_feature(item, number, path) for number, item in enumerate(items, start=1)]
    systems = {crs for collection in collections if (crs := _crs(collection))}
    if len(systems) > 1:
        raise InputError(f"{path}: it joins layers in several coordinate systems. Export it anew.")
    return Layer(path, features, min(systems, default=None), notes)


def _items(collection: Any, path: Path) -> list[Any]:
    keys = collection if isinstance(collection, dict) else {}
    if "_object" in keys:
        mend = "A pandapipes network goes under `heat.file`, and a grid under `grid.file`."
    elif "geometryType" in keys or "objects" in keys:
        mend = "It is Esri JSON or TopoJSON: export it as GeoJSON."
    elif isinstance(keys.get("features"), list):
        return keys["features"]
    elif "geometry" in keys:
        return [keys]
    else:
        mend = "It has no list of `features`."
    raise InputError(f"{path}: this is not GeoJSON. {mend}")


def _crs(collection: dict[str, Any]) -> str | None:
    crs = collection.get("crs")
    if isinstance(crs, dict) and isinstance(keys := crs.get("properties"), dict):
        crs = keys.get("name") or keys.get("code") or crs
    return str(crs) if crs else None


def _feature(item: Any, number: int, path: Path) -> Feature:
    place = feature_place(path, number)
    if not isinstance(item, dict) or not isinstance(own := item.get("properties") or {}, dict):
        raise InputError(f"{place}: expected a `geometry` and `properties` by name.")
    try:
        parts = list(_parts(item.get("geometry")))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        raise InputError(
            f"{place}: its geometry {quoted(item['geometry'])} is no valid point, line or polygon."
        ) from None
    own = dict(_flattened(own))
    has_id = any(name.casefold() == "id" for name in own)
    return Feature(number, own if has_id or "id" not in item else own | {"id": item["id"]}, parts)


def _flattened(properties: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """One within another also goes by its dotted name."""
    for name, value in properties.items():
        yield prefix + name, value
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")


def _parts(geometry: Any) -> Iterator[shapely.Geometry]:
    if not geometry:
        return
    if "geometries" in geometry:
        for inner in geometry["geometries"]:
            yield from _parts(inner)
    elif coordinates := geometry["coordinates"]:
        whole = shape({"type": geometry["type"], "coordinates": _positions(coordinates)})
        yield from (part for part in getattr(whole, "geoms", [whole]) if not part.is_empty)


def _positions(nested: Any) -> Any:
    if not isinstance(nested, list):
        raise TypeError
    if not nested or isinstance(nested[0], list):
        return [_positions(inner) for inner in nested if inner != []]
    try:
        x, y, z = float(nested[0]), float(nested[1]), float([*nested, 0][2] or 0)
    except (IndexError, TypeError, ValueError, OverflowError):
        x = y = z = math.nan
    if not (abs(x) < _FARTHEST and abs(y) < _FARTHEST):
        raise InputError(f"{quoted(nested)} is no pair of coordinates.")
    return x, y, z if _NO_HEIGHT_M < z < _FARTHEST else 0.0
