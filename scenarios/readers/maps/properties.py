"""The properties of features, read as a table of elements with all that a table understands."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from scenarios.readers.maps.geojson import Feature, Layer, feature_place
from scenarios.readers.networks.grid_case import Entry
from scenarios.readers.networks.heat_case import some, unused_name
from scenarios.readers.options import ElementFile, TableFile
from scenarios.readers.tables.elements import read_elements
from scenarios.readers.tables.headers import ElementKind, find_column
from scenarios.readers.tables.sheets import Sheet
from scenarios.readers.tables.table import Table, TableReader

_NUMBER = "feature number"
_NOTHING = ("null", "<null>", "none", "nan")


@dataclass(frozen=True)
class FeatureRows:
    rows: dict[str, Entry]
    features: dict[str, Feature]
    notes: list[str]


class _FeatureTable(Table):
    def place(self, row: int) -> str:
        return feature_place(self.label, self.lines[row])


class _PropertyReader(TableReader):
    """Offers the features as a file's only sheet, with a row for each."""

    def __init__(self, features: Sequence[Feature]) -> None:
        super().__init__()
        names = headers(features)
        rows = [[str(f.number), *(cell(f.properties.get(n)) for n in names)] for f in features]
        numbers = [feature.number for feature in features]
        self._sheet = Sheet("", [[_NUMBER, *names], *rows], [0, *numbers])

    def sheets(self, options: TableFile, encoding: str | None = None) -> list[Sheet]:
        return [self._sheet]

    def table(self, options: TableFile, wanted: Sequence[str] = ()) -> Table:
        table = super().table(options, self._sheet.rows[0])
        return _FeatureTable(**{f.name: getattr(table, f.name) for f in fields(table) if f.init})


def headers(features: Sequence[Feature]) -> list[str]:
    return sorted({name for feature in features for name in feature.properties} - {_NUMBER, ""})


def cell(value: Any) -> str:
    if isinstance(value, float):
        # In a table 1.019 may be a thousand and more. In JSON it is not, which 1.0190 shows.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value).removesuffix(".0").replace("nan", ""))
    text = json.dumps(value) if isinstance(value, dict | list | bool) else str(value).strip()
    return "" if text.casefold() in _NOTHING else text


def read_properties(
    layer: Layer, features: Sequence[Feature], options: ElementFile, kind: ElementKind
) -> FeatureRows:
    reader = _PropertyReader(features)
    numbered = options.model_copy(update={"columns": options.columns | {"name": _NUMBER}})
    found = read_elements(numbered, kind, reader)
    by_number = {str(feature.number): feature for feature in features}
    labels = _labels(reader.table(options), options, replace(kind, required=set()))
    rows: dict[str, Entry] = {}
    named, repeated = {}, []
    for (number, row), label in zip(found.entries.items(), labels, strict=True):
        # Each layer counts from 1, but a unit may not have a consumer's name.
        if not label or (label.isdigit() and kind.name not in ("pipe", "line", "node", "consumer")):
            label = f"{kind.name} {label or number}"
        if label in rows:
            repeated.append(repr(label))
        name = unused_name(label if label not in rows else f"{label} ({number})", rows)
        rows[name], named[name] = row, by_number[number]
    notes = [f"{layer.path}: {note}" for note in layer.notes] + found.notes
    if repeated:
        notes.append(
            f"{layer.path}: several features are named {some([*dict.fromkeys(repeated)])}. "
            "All count, the later ones with their number in the file added."
        )
    return FeatureRows(rows, named, notes)


def _labels(table: Table, options: ElementFile, kind: ElementKind) -> list[str]:
    """A feature's name, or where that is empty its id."""
    columns = [find_column(table, "name", options, kind)]
    columns += [at for at, header in enumerate(table.header) if header.casefold() == "id"]
    cells = [table.cells(column) for column in columns if column is not None]
    if not cells:
        return [""] * len(table.rows)
    return [" ".join(next(filter(None, each), "").split()) for each in zip(*cells, strict=True)]
