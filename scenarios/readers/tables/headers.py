"""Which column of a table holds which key of an element."""

import re
from dataclasses import dataclass, field

from scenarios.errors import InputError
from scenarios.readers.options import ElementFile
from scenarios.readers.spelling import closest, folded, listed
from scenarios.readers.tables import units
from scenarios.readers.tables.table import Table

_KEY_UNITS = {"_m": "m", "_mm": "mm", "_mw": "MW", "_c": "°C", "_kg_s": "kg/s", "_w_mk": "W/mK"}
_KEY_UNITS |= {"_per_mwh": "EUR/MWh", "_mwh": "MWh", "efficiency": "pu", "share": "pu"}
_KEY_UNITS |= {"_fraction": "pu", "_k": "K"}
# As surveyors and map programs head them. Metres go before degrees where a table has both.
_PLACE_HEADERS = {
    "x": ("easting", "east", "x_coord", "x_coordinate", "point_x", "longitude", "lon", "lng"),
    "y": ("northing", "north", "y_coord", "y_coordinate", "point_y", "latitude", "lat"),
    "elevation_m": ("z_m", "altitude_m", "height_m"),
}


@dataclass(frozen=True)
class ElementKind:
    name: str  # in the singular
    keys: list[str]
    numeric: set[str]
    required: set[str]
    flags: set[str] = field(default_factory=set)  # true or false
    varying: set[str] = field(default_factory=set)  # a number, or the name of a series
    sections: dict[str, str] = field(default_factory=dict)  # by key, as `start_cost: commitment`


def find_column(table: Table, key: str, options: ElementFile, kind: ElementKind) -> int | None:
    if key in options.columns:
        return table.column(options.columns[key])
    found = _fitting(table.header, key, kind)
    if len(found) > 1 and key != "name":
        raise InputError(
            f"{table.label}: {listed(table.header[at] for at in found)} could each hold {key}. "
            "Choose one under `columns`."
        )
    # A place means nothing without its node, so no name can be made up for it.
    is_node_name = (kind.name, key) == ("node", "name")
    if not found and (is_node_name or (key in kind.required and key not in options.defaults)):
        free = [header for header in table.header if folded(header) not in map(folded, kind.keys)]
        guess = closest(key, free, cutoff=0.5) or "its header"
        otherwise = "" if is_node_name else ", or give a value under `defaults`"
        raise InputError(
            f"{table.label}: no column holds {key}. Name one, as in `columns: {{{key}: {guess}}}`"
            f"{otherwise}. The headers are {listed(table.header, 12)}."
        )
    return found[0] if found else None


def spellings(key: str, kind: ElementKind) -> tuple[str, ...]:
    """The headers that stand for a key, the likeliest first."""
    if section := kind.sections.get(key):
        short = re.sub("_hours$", "_h", key)  # as in `Min up [h]`
        return tuple(dict.fromkeys([f"{section}.{key}", key, short]))
    if key != "name":
        return key, *_PLACE_HEADERS.get(key, ())
    own = (kind.name, f"{kind.name} name", f"{kind.name} id")
    # Beside `node`, a survey's `id` is the number of the point.
    return (*own, "name", "id") if kind.name == "node" else ("name", "id", *own)


def key_unit(key: str) -> units.UnitOfMeasure | None:
    """The unit in which the scenario takes a key's numbers."""
    label = "m" if key in ("x", "y", *_PLACE_HEADERS["x"], *_PLACE_HEADERS["y"]) else None
    label = _KEY_UNITS.get(_suffix(key), label)
    return units.parse_unit(label) if label else None


def stem_of(key: str) -> str:
    """The key without its unit."""
    return key.removesuffix(_suffix(key)) or key


def _suffix(key: str) -> str:
    fitting = (end for end in _KEY_UNITS if key.endswith(end))
    return "" if key.endswith("co2_t_per_mwh") else next(fitting, "")


def _fitting(header: list[str], key: str, kind: ElementKind) -> list[int]:
    for spelling in spellings(key, kind):
        found = [at for at, cell in enumerate(header) if folded(cell) == folded(spelling)]
        if not found and key != "name":
            found = [at for at, cell in enumerate(header) if _spells(cell, spelling)]
        if found:
            return found
    return [at for at, cell in enumerate(header) if _spells(cell, key)]


def _spells(header: str, key: str) -> bool:
    """Whether a header is the key with any fitting unit, as `Diameter [mm]` is `diameter_m`."""
    if folded(re.split(r"[(\[]", header)[0]) == folded(key):
        return True
    (name, unit), wanted = units.split_unit(header), key_unit(key)
    same_quantity = bool(unit and wanted and unit.quantity == wanted.quantity)
    return same_quantity and folded(name) == folded(stem_of(key))
