"""A meter's samples in a file, as they were logged.

Nothing here judges a value, so that what a meter logs later cannot change how its past is read.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from scenarios import meter_units
from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.readers.doubts import doubts
from scenarios.readers.options import SeriesFile
from scenarios.readers.series_rows import Rows, refuse_several_meters
from scenarios.readers.series_units import column_units
from scenarios.readers.spelling import listed, quoted
from scenarios.readers.tables.numbers import read_numbers
from scenarios.readers.tables.table import Table, TableReader
from scenarios.readers.times.instants import read_instants
from scenarios.readers.times.stamps import spelled
from scenarios.readers.times.written_times import read_times
from scenarios.schema.meters import Meter

_ELEMENT = "{element}"
_NAMES_TRIED = 200  # to find the header of a table with a column for each element


def names_its_rows(options: SeriesFile) -> bool:
    return _ELEMENT in options.where.values()


def read_meters(
    meter: Meter, names: list[str], options: SeriesFile, reader: TableReader, notes: list[str]
) -> Iterator[Meter]:
    """The one meter, or one for each element of `names` that has a column or rows."""
    names = [meter.element] if meter.element else names
    if names_its_rows(options):
        found = _by_rows(options, reader)
    elif meter.element:
        table = reader.table(options, [options.column])
        found = {meter.element: (table, table.column(options.column))}
    else:
        found = _by_columns(names, options, reader)
    known = set(names)
    if not (own := {name: place for name, place in found.items() if name in known}):
        raise InputError(
            f"{options.file}: it has no {meter.kind} such as {listed(names, 3)}, only "
            f"{listed(found, 4)}. Rename them, or give each meter its `element` and `column`."
        )
    if not meter.element and (others := [name for name in found if name not in known]):
        notes.append(
            f"{Path(options.file).name}: no {meter.kind} is named {listed(others)}, so no meter "
            "reads that. Rename it, or give it an entry with its `element`."
        )
    for name, (table, column) in own.items():
        yield _read(meter.model_copy(update={"element": name}), table, column, options)


def _by_columns(
    names: list[str], options: SeriesFile, reader: TableReader
) -> dict[str, tuple[Table, int]]:
    """Each column but the times, by its element's name or else by its header."""
    table = reader.table(options, names[:_NAMES_TRIED])
    columns = {name: table.column(name) for name in names if table.matching(name)}
    taken = set(columns.values())
    if not options.start:
        taken.update(read_times(table, options, sorted(taken), []).columns)
    columns |= {name: at for at, name in enumerate(table.header) if name and at not in taken}
    return {name: (table, column) for name, column in columns.items()}


def _by_rows(options: SeriesFile, reader: TableReader) -> dict[str, tuple[Table, int]]:
    owner = next(header for header, value in options.where.items() if value == _ELEMENT)
    others = {header: value for header, value in options.where.items() if header != owner}
    table = reader.table(options.model_copy(update={"where": others}), [options.column, owner])
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(table.cells(table.column(owner))):
        rows.setdefault(name, []).append(row)
    return {name: (table.only(own), table.column(options.column)) for name, own in rows.items()}


def _read(meter: Meter, table: Table, column: int, options: SeriesFile) -> Meter:
    notes, header, file = list(table.notes), table.header[column], Path(options.file).name
    rows, in_cells = _rows(table, column, options, notes)
    refuse_several_meters(rows.table, rows.times_s, [column], notes)
    notes += doubts(rows, column, None, options.model_copy(update={"running_total": True}))
    times_s, values = _in_order(rows, header, notes)
    rescaled = (meter.scale, meter.offset) != (1, 0)
    unit = meter.unit or in_cells or meter_units.in_header(header)
    if unit and not (meter.unit or meter_units.parse(unit) or meter_units.symbol(meter.variable)):
        unit = None  # a series or a switch has whatever unit its header names
    if not unit and (stated := column_units(table, [column], [None], options, rescaled, [])[0]):
        unit = None if meter_units.mismatch(meter.variable, stated.label) else stated.label
    if unit and (problem := meter_units.mismatch(meter.variable, unit)):
        mend = "Is it the right `column`?" if meter_units.parse(unit) else "Set `unit`."
        raise InputError(f"{table.label}: {quoted(header)}: {problem} {mend}")
    steps_s = set(np.diff(times_s).tolist())
    is_even = len(steps_s) == 1 and min(steps_s) % 1 == 0
    found = {
        "start": datetime.fromtimestamp(times_s[0], UTC),
        "step_s": int(min(steps_s)) if is_even else meter.step_s,
        "times_s": None if is_even else tuple((times_s - times_s[0]).tolist()),
        "values": tuple(np.where(np.isnan(values), np.array(None), values).tolist()),
        "unit": unit,
        "stamps": "end" if rows.mark_ends else "start",
        "origin": f"{quoted(header)} in {file}",
        "notes": tuple(note.replace(options.file, file) for note in notes),
    }
    return meter.model_copy(update=found)


def _rows(
    table: Table, column: int, options: SeriesFile, notes: list[str]
) -> tuple[Rows, str | None]:
    """With the unit that is typed beside the numbers."""
    written = None if options.start else read_times(table, options, [column], notes)
    table = written.table if written else table
    # A historian writes words where it has no value: `Bad`, `I/O Timeout`, `Comm Fail`.
    words = {cell for cell in set(table.cells(column)) if not re.search(r"\d", cell)}
    numbers = read_numbers(table, column, [*options.missing, *words])
    if written:
        instants = read_instants(written, options, np.isnan(numbers.values), numbers.values)
        times_s, mark_ends = instants.seconds, written.mark_ends
        notes += instants.notes
    elif options.start and options.step_s:
        places = np.subtract(table.lines, table.lines[0])
        times_s = options.start.timestamp() + options.step_s * places
        mark_ends = options.stamps == "end"
    else:
        raise InputError(f"{table.label}: a file with no times needs `start` and `step_s`.")
    rows = Rows(table, times_s, numbers.values[:, None], times_s * np.nan, mark_ends)
    return rows.only(
        np.flatnonzero(~np.isnan(times_s))
    ), numbers.unit.label if numbers.unit else None


def _in_order(rows: Rows, header: str, notes: list[str]) -> tuple[Array, Array]:
    """Sorted, with each time once. A time that has two values has none."""
    unique_s, which = np.unique(rows.times_s, return_inverse=True)
    least, most = np.full((2, len(unique_s)), np.nan)
    np.fmin.at(least, which, rows.values[:, 0])
    np.fmax.at(most, which, rows.values[:, 0])
    if len(clashes := unique_s[least < most]):
        text = (
            f"{rows.table.label}: in {quoted(header)}, {len(clashes)} time(s) have two values, "
            f"first {spelled(clashes[0])} UTC."
        )
        if 2 * len(clashes) > len(unique_s):
            raise InputError(f"{text} If its rows are of several meters, choose one with `where`.")
        notes.append(f"{text} They count as missing. If the times are local, set `timezone`.")
    return unique_s, np.where(least < most, np.nan, least)
