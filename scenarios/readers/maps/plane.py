"""One plane in metres, on which all of a scenario's layers are laid."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.readers.spelling import quoted

_WGS84 = "OGC:CRS84"
_WIDEST_DEGREES = 3.0  # no heat network is wider, and any in metres is
_TRUE_SCALE = 0.005  # national grids keep well within this, and Web Mercator does not


class Plane:
    """The pipes' own projection if it is in true metres, or else one centred on them."""

    def __init__(
        self, lines: Sequence[shapely.Geometry], stated: str | None, chosen: str | None, path: Path
    ) -> None:
        points = shapely.get_coordinates(lines)
        middle = np.median(points, axis=0)
        own = _system(stated, str(path)) if stated and not chosen else None
        self._chosen = _system(chosen, "heat.crs") if chosen else None
        # Most of them, so that a stray point at 0, 0 changes nothing.
        spread = np.quantile(np.abs(points - middle), 0.6, axis=0).max()
        self._in_degrees = bool(np.abs(middle).max() <= 360 and spread < _WIDEST_DEGREES / 2)
        self._source: CRS | None
        if self._in_degrees:
            _refuse_latitude_first(points, path)
            self._source = own if own and own.is_geographic else CRS(_WGS84)
        else:
            self._source = next((c for c in (self._chosen, own) if c and c.is_projected), None)
        self._plane = self._source
        if not self._source:
            self.note = "its coordinates are no degrees, and were taken for metres (`heat.crs`)."
            return
        to_degrees = Transformer.from_crs(self._source, _WGS84, always_xy=True)
        lon, lat = to_degrees.transform(*middle)
        if not np.isfinite([lon, lat]).all():
            raise InputError(f"{path}: it lies outside {self._source.name}. Set `heat.crs`.")
        if self._in_degrees or not _has_true_scale(to_degrees, middle):
            self._plane = CRS(proj="aeqd", lon_0=round(lon, 3), lat_0=round(lat, 3), datum="WGS84")
        self._back = Transformer.from_crs(self._plane, self._source, always_xy=True)
        system = "longitude and latitude" if self._in_degrees else self._source.name
        north, east = "S" if lat < 0 else "N", "W" if lon < 0 else "E"
        self.note = f"read as {system}, it lies at {abs(lat):.2f}° {north}, {abs(lon):.2f}° {east}."

    def pipes(self, lines: Sequence[shapely.Geometry], path: Path) -> list[shapely.Geometry]:
        return self._laid(lines, self._source, path)

    def sites(
        self, sites: Sequence[shapely.Geometry], stated: str | None, path: Path | str
    ) -> list[shapely.Geometry]:
        """Those that are not in degrees and state no system are in the pipes'."""
        try:
            own = _system(stated, str(path)) if stated else None
        except InputError:
            if not (own := self._chosen):
                raise
        points = shapely.get_coordinates(sites)
        is_small = bool(np.median(np.abs(points), axis=0).max() <= 360)
        if not self._source:
            if not (is_small and own and own.is_geographic):
                return list(sites)
            raise InputError(f"{path}: it is in degrees, and the pipes are not. Set `heat.crs`.")
        if is_small:
            _refuse_latitude_first(points, path)
            return self._laid(sites, own if own and own.is_geographic else CRS(_WGS84), path)
        for system in (own, self._chosen, self._source):
            if system and system.is_projected:
                return self._laid(sites, system, path)
        raise InputError(f"{path}: the pipes are in degrees, and it is not. Set `heat.crs`.")

    def spelled(self, x_m: float, y_m: float) -> str:
        """A point as the pipes' file would write it, to a decimetre."""
        x, y = (x_m, y_m) if self._plane is self._source else self._back.transform(x_m, y_m)
        digits = 6 if self._in_degrees else 1
        return " ".join(f"{round(value, digits) + 0.0:.{digits}f}" for value in (x, y))

    def _laid(
        self, shapes: Sequence[shapely.Geometry], system: CRS | None, path: Path | str
    ) -> list[shapely.Geometry]:
        if system == self._plane:
            return list(shapes)
        transformer = Transformer.from_crs(system, self._plane, always_xy=True)

        def moved(points: Array) -> Array:
            flat = np.column_stack(transformer.transform(*points[:, :2].T.tolist()))
            if len(lost := points[~np.isfinite(flat).all(axis=1)]):
                raise InputError(
                    f"{path}: the point {lost[0, 0]:.10g} {lost[0, 1]:.10g} is not in the "
                    "coordinate system of the rest. Mend it, or set `heat.crs`."
                )
            return np.column_stack([flat, points[:, 2]])

        return list(shapely.transform(shapes, moved, include_z=True))


def _system(name: str, place: str) -> CRS:
    """Only by its code: a definition of PROJ's own may name files to open."""
    # In a compound system the horizontal one comes first.
    horizontal = re.sub(r"(?<=\d{4})(\s*\+.*|,\s*crs:.*|&2=.*)", "", name.strip())
    code = re.fullmatch(r"(?i)(?:.*(EPSG|ESRI)(?:[:/][\d.]*)?[:/ ]+)?(\d{4,6})", horizontal)
    try:
        if code:
            return CRS.from_authority((code[1] or "EPSG").upper(), code[2]).to_2d()
        if re.search(r"(?i)(CRS|WGS)[: ]?84h?$", name):
            return CRS(_WGS84)
    except ProjError:
        pass
    raise InputError(
        f"{place}: {quoted(name)} is no known coordinate system. "
        "Give its code under `heat.crs`, as in EPSG:25832."
    )


def _refuse_latitude_first(points: Array, path: Path | str) -> None:
    x, y = np.median(points, axis=0)
    if abs(y) > 90:
        raise InputError(
            f"{path}: {y:g} in the point {x:g} {y:g} is no latitude. GeoJSON has the longitude "
            "first: export it again with the axes swapped."
        )


def _has_true_scale(to_degrees: Transformer, middle: Array) -> bool:
    here = to_degrees.transform(*middle)
    steps = (to_degrees.transform(*(middle + step)) for step in ([100, 0], [0, 100]))
    lengths_m = (Geod(ellps="WGS84").inv(*here, *there)[2] for there in steps)
    return all(abs(length_m / 100 - 1) < _TRUE_SCALE for length_m in lengths_m)
