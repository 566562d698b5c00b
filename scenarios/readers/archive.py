"""An archive of forecasts: each row has a time of issue, a time that is foretold, and a value."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from scenarios.arrays import Array, Indices
from scenarios.errors import InputError
from scenarios.readers.options import ArchiveFile, SeriesFile
from scenarios.readers.series_rows import Rows, in_order
from scenarios.readers.series_units import column_units, converted
from scenarios.readers.spelling import quoted
from scenarios.readers.tables.numbers import read_numbers
from scenarios.readers.tables.table import Table, TableReader, matching
from scenarios.readers.times import intervals
from scenarios.readers.times.instants import read_instants
from scenarios.readers.times.written_times import WrittenTimes, read_times
from scenarios.schema.series import Issue

# What the series' keys say of its times and numbers holds for its archive too.
_SHARED = {"unit", "timezone", "day_first", "stamps", "missing", "max_gap_hours"}


def read_archive(
    series: SeriesFile, archive: ArchiveFile, reader: TableReader, rescaled: bool
) -> tuple[list[Issue], list[str]]:
    """The issues, and notes on what was assumed."""
    if not (archive.forecast_file and archive.issued_column and series.forecast_column):
        raise InputError(
            "an archive of forecasts needs all of `forecast_file`, `forecast_column` and "
            "`issued_column`."
        )
    names = [series.forecast_column, archive.issued_column]
    options = SeriesFile(
        file=archive.forecast_file, column=names[0], **series.model_dump(include=_SHARED)
    )
    header = reader.table(options, names).header
    where = {name: value for name, value in series.where.items() if matching(name, header)}
    table = reader.table(options := options.model_copy(update={"where": where}), names)
    notes, (column, issued_column) = list(table.notes), map(table.column, names)
    times = read_times(table, options, [column, issued_column], notes)
    table, numbers = times.table, read_numbers(times.table, column, options.missing)
    units = column_units(table, [column], [numbers.unit], options, rescaled, notes)
    instants = read_instants(times, options, np.isnan(numbers.values))
    notes += instants.notes
    issued_s = _issued_s(table, issued_column, options)
    usable = np.flatnonzero(~np.isnan(numbers.values + instants.seconds))
    order = usable[np.argsort(issued_s[usable], kind="stable")]
    if not len(order):
        raise InputError(f"{table.label}: the column {quoted(header[column])} has no values.")
    if empty := len(table.rows) - len(order):
        notes.append(f"{table.label}: left out {empty} row(s) with no value.")
    issues, usual_s = [], np.diff(np.unique(instants.seconds[usable])).min(initial=3600.0)
    for own in np.split(order, np.flatnonzero(np.diff(issued_s[order])) + 1):
        seconds = instants.seconds[own]
        if len(np.unique(instants.wall_s[own])) < len(own):
            seconds = _alone_s(times, own, options)
        rows = Rows(
            table.only(own.tolist()),
            seconds,
            numbers.values[own, None],
            instants.lengths_s[own],
            times.mark_ends,
            instants.zoned,
        )
        rows = in_order(rows, [column, issued_column], [])
        if len(rows.times_s) > 1:
            stairs = intervals.staircase(rows.times_s, rows.values, rows.mark_ends, rows.lengths_s)
        else:
            edges_s = rows.times_s + usual_s * (np.arange(2) - times.mark_ends)
            stairs = intervals.Staircase(edges_s, rows.values)
        stairs = intervals.regular(converted(stairs, units), table.label)
        issues.append(
            Issue(
                issued=datetime.fromtimestamp(issued_s[own[0]], UTC),
                start=datetime.fromtimestamp(stairs.edges_s[0], UTC),
                step_s=int(stairs.edges_s[1] - stairs.edges_s[0]),
                values=stairs.values[:, 0].tolist(),
            )
        )
    return issues, notes


def _issued_s(table: Table, column: int, options: SeriesFile) -> Array:
    """By row. Each time is read once, or its repeats would pass for the clocks' autumn hour."""
    _, first, of_row = np.unique(table.cells(column), return_index=True, return_inverse=True)
    own = options.model_copy(update={"time_column": f"#{column + 1}", "stamps": "start"})
    times = read_times(table.only(np.sort(first).tolist()), own, [], [])
    if len(times.stamps) < len(first):
        raise InputError(
            f"{table.place(np.sort(first)[len(times.stamps)])}: {quoted(table.header[column])} "
            "holds no time here. Write it like 2024-01-31 14:00."
        )
    seconds = read_instants(times, own, np.zeros(len(first), dtype=bool)).seconds
    return seconds[np.argsort(np.argsort(first))][of_row]


def _alone_s(times: WrittenTimes, rows: Indices, options: SeriesFile) -> Array:
    """Each issue passes through the clocks' autumn hour for itself."""
    own = replace(
        times, table=times.table.only(rows.tolist()), stamps=[times.stamps[r] for r in rows]
    )
    return read_instants(own, options, np.zeros(len(rows), dtype=bool)).seconds
