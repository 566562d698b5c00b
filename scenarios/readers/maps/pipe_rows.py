"""The keys of a pipe from the properties of its line."""

import re
from dataclasses import replace

from scenarios.errors import InputError
from scenarios.readers.maps import nominal_sizes
from scenarios.readers.maps.geojson import Layer, feature_place
from scenarios.readers.maps.properties import FeatureRows, cell, headers, read_properties
from scenarios.readers.networks.grid_case import Entry
from scenarios.readers.networks.heat_case import counted, is_number, some
from scenarios.readers.options import ElementFile
from scenarios.readers.spelling import folded, listed, quoted
from scenarios.readers.tables.headers import ElementKind

_NOMINAL = re.compile(r"(pipe)?(dn|nw|nennweite|nominal(size|diameter|width|bore))(mm)?")
# With no unit, such a property is compared with the drawing and is not used.
BARE_LENGTH = "length"


def read_pipe_rows(layer: Layer, options: ElementFile, kind: ElementKind) -> FeatureRows:
    lines = [feature for feature in layer.features if feature.lines]
    if not lines:
        raise InputError(
            f"{layer.path}: it has no lines. Points go under `consumers`, a kind of unit, "
            "or `heat.nodes`."
        )
    known = headers(lines)
    columns = _with_nominal_size(options, known, layer)
    defaults = {k: v for k, v in options.defaults.items() if k not in ("dn", "diameter_m")}
    options_read = options.model_copy(update={"columns": columns, "defaults": defaults})
    if not any(folded(header) == BARE_LENGTH for header in columns.values()):
        lines = [replace(line, properties=_without_bare_length(line.properties)) for line in lines]
    found = read_properties(
        layer, lines, options_read, replace(kind, keys=[*kind.keys, "dn"], required=set())
    )
    features = {name: layer.features[line.number - 1] for name, line in found.features.items()}
    sizes, guessed = set(), 0
    for name, row in found.rows.items():
        place = feature_place(layer.path, features[name].number)
        if dn := _size(row, options.defaults, place, known):
            sizes.add(dn)
        if "loss_w_mk" not in row and is_number(row["diameter_m"]):
            row["loss_w_mk"] = nominal_sizes.usual_loss_w_mk(row["diameter_m"])
            guessed += 1
    notes = [f"{layer.path}: {note}" for note in _assumptions(sizes, guessed)]
    return FeatureRows(found.rows, features, found.notes + notes)


def _without_bare_length(properties: Entry) -> Entry:
    return {name: value for name, value in properties.items() if folded(name) != BARE_LENGTH}


def _with_nominal_size(options: ElementFile, known: list[str], layer: Layer) -> dict[str, str]:
    columns = dict(options.columns)
    if "dn" in columns:
        return columns
    if _NOMINAL.fullmatch(folded(columns.get("diameter_m", ""))):
        if "diameter_m" not in options.units:
            columns["dn"] = columns.pop("diameter_m")
    elif nominal := [header for header in known if _NOMINAL.fullmatch(folded(header))]:
        if len(nominal) > 1:
            raise InputError(
                f"{layer.path}: {listed(nominal)} could each hold the nominal size. "
                f"Choose one, as in `columns: {{dn: {nominal[0]}}}`."
            )
        columns["dn"] = nominal[0]
    return columns


def _size(row: Entry, defaults: Entry, place: str, known: list[str]) -> int | None:
    """Gives the row its diameter. Returns the nominal size if it came from one."""
    own = row.pop("dn", "")
    if "diameter_m" in row:
        return None
    # Map programs write 0 into an empty number.
    written = own if own and nominal_sizes.nominal_size(own) != 0 else ""
    if not written and "diameter_m" in defaults:
        row["diameter_m"] = defaults["diameter_m"]
        return None
    if not (written := written or cell(defaults.get("dn"))):
        raise InputError(
            f"{place}: the line has no size. Name its property under `columns`, or give a value "
            f"under `defaults`, as `dn` or `diameter_m`. The properties are {listed(known, 12)}."
        )
    if not (dn := nominal_sizes.nominal_size(written)):
        raise InputError(f"{place}: {quoted(written)} is no nominal size, such as 50 or DN 50.")
    row |= nominal_sizes.carrier_pipe(dn) | row
    return dn


def _assumptions(sizes: set[int], guessed_losses: int) -> list[str]:
    notes = []
    if steel := sorted(filter(nominal_sizes.is_standard, sizes)):
        inner_mm = 1000 * nominal_sizes.carrier_pipe(steel[-1])["diameter_m"]
        notes.append(
            "nominal sizes were taken for steel pipes with the usual wall, "
            f"so that DN {steel[-1]} is {inner_mm:g} mm wide inside."
        )
    if others := sorted(sizes.difference(steel)):
        notes.append(
            f"no steel pipe has DN {some([*map(str, others)])}, so that was taken for the inner "
            "diameter in mm. For plastic pipes it is usually the outer one: give `diameter_m`."
        )
    if guessed_losses:
        notes.append(
            f"it gives no heat loss for {counted(guessed_losses, 'line')}, so that of a buried "
            "pre-insulated pipe of the same size was assumed. Set `loss_w_mk` under `defaults`."
        )
    return notes
