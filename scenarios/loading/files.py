"""Replacing each mention of a file in a draft by what the file holds."""

from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from scenarios.checks.fault import Key
from scenarios.errors import InputError
from scenarios.keys import names_series
from scenarios.loading import shape
from scenarios.loading.draft import Draft, Mark, merged, names_file
from scenarios.loading.element_rows import element_kind, folded_up
from scenarios.loading.messages import explain, unknown_key
from scenarios.readers.networks.grids import read_grid
from scenarios.readers.options import ElementFile, GridFile, SeriesFile
from scenarios.readers.series import read_series
from scenarios.readers.spelling import closest, listed, quoted
from scenarios.readers.tables.elements import read_elements
from scenarios.readers.tables.table import MissingColumn, TableReader
from scenarios.readers.times.intervals import TimeRange

Options = TypeVar("Options", bound=BaseModel)

ANY_SERIES = "*"  # a file whose columns are the series that elements name and no other entry gives


def read_tables(draft: Draft, reader: TableReader) -> None:
    for key in shape.TABLES:
        if names_file(entries := draft.at(key)):
            try:
                _read_table(draft, key, reader)
            except InputError as error:
                draft.refuse(key, *error.problems)
                entries.clear()


def _read_table(draft: Draft, key: Key, reader: TableReader) -> None:
    entries = draft.at(key)
    options = _take_options(ElementFile, entries, key, draft)
    for name in entries:
        if closest(name, ElementFile.model_fields, cutoff=0.75):
            raise InputError(f"{name}: {unknown_key((name,), ElementFile.model_fields)}")
    kind = element_kind(key)
    found = read_elements(options, kind, reader)
    rows = {}
    for name, row in found.entries.items():
        draft.places.setdefault((*key, name), found.places[name])
        rows[name] = folded_up(row, (*key, name), kind, found.places[name])
    draft.notes += [_brief(note, options.file) for note in found.notes]
    draft.put(key, merged(rows, entries))


def import_grid(draft: Draft) -> None:
    grid = draft.data.get("grid")
    if not isinstance(grid, dict):
        return
    if not any(grid.get(name) not in (None, Mark.REMOVED) for name in GridFile.model_fields):
        draft.data["grid"] = {k: v for k, v in grid.items() if k not in GridFile.model_fields}
        return
    try:
        options = _take_options(GridFile, grid, ("grid",), draft)
        _check_generator_defaults(options)
        found = read_grid(options)
    except InputError as error:
        draft.refuse(("grid",), *error.problems)
        grid["lines"] = grid["loads"] = draft.data["generators"] = {}
        draft.damaged |= {("grid", "lines"), ("generators",)}
        return
    imported = {("grid", "lines"): found.lines, ("grid", "loads"): found.loads}
    for key, entries in (imported | {("generators",): found.generators}).items():
        for name in entries:
            draft.places.setdefault((*key, name), options.file or str(options.case))
        own = draft.at(key)
        draft.put(key, merged(entries, own) if isinstance(own, dict) else entries)
    draft.notes += [_brief(note, options.file or "") for note in found.notes]


def _check_generator_defaults(options: GridFile) -> None:
    known = shape.fields_at(("generators", ""))
    if unknown := [name for name in options.generator_defaults if name not in known]:
        raise InputError(*(f"generator_defaults.{n}: {unknown_key((n,), known)}" for n in unknown))


def read_all_series(draft: Draft, reader: TableReader) -> None:
    """After tidying, so that times are instants. A series that fails becomes a stand-in."""
    start, hours = draft.data["start"], draft.data.get("hours", 24)
    run = (start.timestamp(), start.timestamp() + 3600 * (hours if isinstance(hours, int) else 1))
    table = draft.data.get("series", {})
    if not isinstance(table, dict):
        return
    shared = table.pop(ANY_SERIES, None)
    wanted = [(name, name, entry) for name, entry in table.items()]
    named = _named_series(draft)
    if names_file(shared) and "column" not in shared:
        unlisted = (name for name in named if name not in table)
        wanted += [(name, ANY_SERIES, shared | {"column": name}) for name in unlisted]
    elif shared is not None:
        draft.refuse(("series", ANY_SERIES), "give it a `file` and no `column`.")
    for name, listed_as, entry in wanted:
        try:
            table[name] = _series(entry, ("series", listed_as), draft, start, run, reader)
        except InputError as error:
            if listed_as == ANY_SERIES and _lacks(error, name):
                # The slip is likelier in the name than in the file.
                or_number = "" if named[name][-1] == "series" else " A number would do too."
                draft.complain(named[name], *(text + or_number for text in error.problems))
            else:
                draft.refuse(("series", listed_as), *error.problems)
            draft.damaged.add(("series", name))
            table[name] = {"start": start, "values": [0.0]}


def _lacks(error: InputError, column: str) -> bool:
    return isinstance(error, MissingColumn) and f"column {quoted(column)}" in str(error)


def _named_series(draft: Draft) -> dict[str, Key]:
    """Each series that is named, with the first key that names it."""
    tables = ((key, table) for key in shape.TABLES if isinstance(table := draft.at(key), dict))
    owners = [((*key, name), (*key, "")) for key, table in tables for name in table]
    named: dict[str, Key] = {}
    for key, pattern in [*owners, (("heat",), ("heat",))]:
        if isinstance(item := draft.at(key), dict):
            if isinstance(item.get("series"), str):
                named.setdefault(item["series"], (*key, "series"))
            for inner in shape.varying_keys_at(pattern):
                if names_series(item.get(inner)):
                    named.setdefault(item[inner], (*key, inner))
    return named


def _series(
    entry: Any,
    key: Key,
    draft: Draft,
    start: datetime,
    run: TimeRange,
    reader: TableReader,
) -> dict[str, Any]:
    entry = {k: v for k, v in entry.items() if v is not None} if isinstance(entry, dict) else {}
    if len(entry.keys() & {"file", "values", "value"}) != 1:
        raise InputError(
            "a series needs exactly one of `file` (with `column`), `values` and `value`. "
            "An entry under `series` replaces an inherited one whole."
        )
    if "file" in entry:
        return series_from_file(entry, key, draft, run, reader)
    if unused := entry.keys() & SeriesFile.model_fields.keys() - {"start", "step_s"}:
        raise InputError(
            f"{listed(sorted(unused))} can only go with `file`. "
            "A loaded scenario holds the values, so replace its series whole."
        )
    if "value" in entry:
        entry["values"] = [entry.pop("value")]
    return {"start": start} | entry


def series_from_file(
    entry: dict[str, Any], key: Key, draft: Draft, run: TimeRange | None, reader: TableReader
) -> dict[str, Any]:
    options = _take_options(SeriesFile, entry, key, draft)
    series = read_series(options, run, reader)
    notes = [_brief(note, options.file) for note in series.notes]
    read = {name: getattr(series, name) for name in series.model_fields_set}
    return read | {"notes": notes} | entry


def _take_options(model: type[Options], entries: dict[str, Any], key: Key, draft: Draft) -> Options:
    """Move the model's keys out of the entries. Faults are recorded at their own keys."""
    given = {name: entries.pop(name) for name in model.model_fields if name in entries}
    try:
        return model(**{k: v for k, v in given.items() if v is not None and v is not Mark.REMOVED})
    except ValidationError as invalid:
        for name, error in {str(e["loc"][0]): e for e in reversed(invalid.errors())}.items():
            draft.refuse((*key, name), explain(error, (*key, name)))
        raise InputError() from None


def _brief(note: str, file: str) -> str:
    """Notes are stored with a run, which must not depend on where the files lay."""
    return note.replace(file, Path(file).name)
