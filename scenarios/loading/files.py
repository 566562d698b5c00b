"""Replacing each mention of a file in a draft by what the file holds."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import BaseModel, ValidationError

from scenarios.checks.fault import Key
from scenarios.errors import InputError
from scenarios.keys import names_series
from scenarios.loading import shape
from scenarios.loading.connections import HEAT, PIPES, merge_under
from scenarios.loading.draft import Draft, Mark, merged, names_file
from scenarios.loading.element_rows import element_kind, folded_up
from scenarios.loading.messages import explain, unknown_key
from scenarios.readers.archive import read_archive
from scenarios.readers.networks.grids import read_grid
from scenarios.readers.networks.heat_case import HeatFile, MapOptions
from scenarios.readers.networks.json_file import is_geojson
from scenarios.readers.options import ArchiveFile, ElementFile, GridFile, SeriesFile
from scenarios.readers.series import read_series
from scenarios.readers.spelling import closest, listed, quoted
from scenarios.readers.tables.elements import Elements, read_elements
from scenarios.readers.tables.table import MissingColumn, TableReader
from scenarios.readers.times.intervals import TimeRange

if TYPE_CHECKING:
    from scenarios.loading.map_tables import MapTables

Options = TypeVar("Options", bound=BaseModel)

ANY_SERIES = "*"  # a file whose columns are the series that elements name and no other entry gives


def read_tables(draft: Draft, reader: TableReader) -> None:
    """The tables that name files, and an imported heat network, over which they merge."""
    maps = None
    for key in shape.TABLES:
        if names_file(entries := draft.at(key)):
            try:
                options = _table_options(entries, key, draft)
                if is_geojson(Path(options.file)):
                    maps = maps or _map_tables()
                    found = maps.read(key, options, element_kind(key))
                else:
                    found = read_elements(options, element_kind(key), reader)
                _merge_rows(found, key, draft)
                draft.notes += [_brief(note, options.file) for note in found.notes]
            except InputError as error:
                draft.refuse(key, *error.problems)
                entries.clear()
    _lay_out(maps, draft)
    _import_heat(draft)


def _table_options(entries: dict[str, Any], key: Key, draft: Draft) -> ElementFile:
    options = _take_options(ElementFile, entries, key, draft)
    for name, entry in entries.items():
        if name in MapOptions.model_fields and isinstance(entry, str | int | float):
            raise InputError(f"{name}: it holds for all GeoJSON files, and belongs under `heat`.")
        if closest(name, ElementFile.model_fields, cutoff=0.75):
            raise InputError(f"{name}: {unknown_key((name,), ElementFile.model_fields)}")
    return options


def _merge_rows(found: Elements, key: Key, draft: Draft) -> None:
    kind, rows = element_kind(key), {}
    for name, row in found.entries.items():
        draft.places.setdefault((*key, name), found.places[name])
        rows[name] = folded_up(row, (*key, name), kind, found.places[name])
    merge_under(draft, key, rows)


def _map_tables() -> "MapTables":
    from scenarios.loading.map_tables import MapTables  # shapely and pyproj are slow to import

    return MapTables()


def _lay_out(maps: "MapTables | None", draft: Draft) -> None:
    heat = draft.data.get("heat")
    try:
        options = _take_options(MapOptions, heat if isinstance(heat, dict) else {}, HEAT, draft)
        if maps:
            draft.notes += maps.lay_out(draft, options)
        elif options.model_fields_set and not draft.damaged:
            keys = listed(sorted(options.model_fields_set))
            draft.notes.append(f"heat: no table names a GeoJSON file, so {keys} has no effect.")
    except InputError as error:
        draft.refuse(PIPES, *error.problems)
        if maps:
            maps.give_up(draft)


def _import_heat(draft: Draft) -> None:
    heat = draft.data.get("heat")
    if not isinstance(heat, dict):
        return
    try:
        options = _take_options(HeatFile, heat, HEAT, draft)
        _check_defaults("pipe_defaults", options.pipe_defaults, PIPES)
        if options.file:
            from scenarios.loading.pandapipes_import import import_pandapipes

            import_pandapipes(draft, Path(options.file), options)
        elif options.model_fields_set:
            raise InputError(f"{listed(sorted(options.model_fields_set))} can only go with `file`.")
    except InputError as error:
        draft.refuse(HEAT, *error.problems)
        for key in (PIPES, ("consumers",)):
            draft.damaged.add(key)
            draft.put(key, {})


def import_grid(draft: Draft) -> None:
    grid = draft.data.get("grid")
    if not isinstance(grid, dict):
        return
    if not any(grid.get(name) not in (None, Mark.REMOVED) for name in GridFile.model_fields):
        draft.data["grid"] = {k: v for k, v in grid.items() if k not in GridFile.model_fields}
        return
    try:
        options = _take_options(GridFile, grid, ("grid",), draft)
        _check_defaults("generator_defaults", options.generator_defaults, ("generators",))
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


def _check_defaults(name: str, defaults: dict[str, Any], table: Key) -> None:
    known = shape.fields_at((*table, ""))
    if unknown := [key for key in defaults if key not in known]:
        raise InputError(*(f"{name}.{key}: {unknown_key((key,), known)}" for key in unknown))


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
    if unused := entry.keys() & {*SeriesFile.model_fields, *ArchiveFile.model_fields} - {
        "start",
        "step_s",
    }:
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
    archive = _take_options(ArchiveFile, entry, key, draft)
    rescaled, has_archive = bool({"scale", "offset"} & entry.keys()), archive != ArchiveFile()
    own = options.model_copy(update={"forecast_column": None}) if has_archive else options
    series = read_series(own, run, reader, rescaled)
    notes = [_brief(note, options.file) for note in series.notes]
    read = {name: getattr(series, name) for name in series.model_fields_set}
    if has_archive:
        issues, more = read_archive(options, archive, reader, rescaled)
        read["issues"] = issues
        notes += [_brief(note, archive.forecast_file or "") for note in more]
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
