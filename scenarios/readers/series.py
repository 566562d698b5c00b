"""A column of a file as a series: equal intervals in UTC, in MW, °C or price per MWh."""

from dataclasses import dataclass
from datetime import UTC, timedelta

import numpy as np

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.readers.doubts import doubts, running_total
from scenarios.readers.epw import epw_starts_s, epw_table, is_epw
from scenarios.readers.options import SeriesFile
from scenarios.readers.spelling import listed, quoted, suggestion
from scenarios.readers.tables import units
from scenarios.readers.tables.numbers import read_numbers
from scenarios.readers.tables.table import Table, TableReader
from scenarios.readers.times import intervals
from scenarios.readers.times.instants import read_instants
from scenarios.readers.times.intervals import Staircase, TimeRange
from scenarios.readers.times.stamps import EPOCH, spelled
from scenarios.readers.times.written_times import read_times
from scenarios.schema.series import Series

_BASE_UNITS = {
    units.POWER: "MW",
    units.ENERGY: "MW",
    units.TEMPERATURE: "°C",
    units.PRICE: "a price per MWh",
}


@dataclass(frozen=True)
class _Rows:
    """The rows of the file that count, each with its time."""

    table: Table
    times_s: Array
    values: Array  # [row, column], in the file's units
    mark_ends: bool = False


def read_series(
    options: SeriesFile, run: TimeRange | None = None, reader: TableReader | None = None
) -> Series:
    """With the span of a run, a long gap outside it only shortens the series."""
    reader = reader or TableReader()
    sheet = reader.sheets(options)[0]
    if weather := is_epw(sheet):
        table, options = epw_table(sheet, options)
    names = [options.column, *filter(None, [options.forecast_column])]
    if not weather:
        table = reader.table(options, names)
    columns = [table.column(name) for name in names]
    notes = list(table.notes)
    if weather:
        times_s, order, laid = epw_starts_s(table, options.year, run)
        table, notes = table.only(order), notes + laid
        values, found = _values(table, columns, options)
        rows = _Rows(table, times_s, values)
    else:
        rows, found = _timed_rows(table, columns, options, notes)
    notes += doubts(rows.table, columns[0], rows.values[:, 0])
    stairs = _staircase(_in_order(rows, columns, notes), notes)
    headers = [table.header[at] for at in columns]
    chosen = _units(found, headers, table.label, options, notes)
    if chosen[0] and chosen[0].quantity == units.ENERGY:
        notes += running_total(table, columns[0], stairs.values[:, 0])
    stairs = _converted(stairs, chosen)
    stairs = _without_long_gaps(stairs, headers, table.label, options.max_gap_hours, run, notes)
    stairs = intervals.regular(stairs, table.label)
    return Series(
        start=EPOCH.replace(tzinfo=UTC) + timedelta(seconds=stairs.edges_s[0]),
        step_s=int(stairs.edges_s[1] - stairs.edges_s[0]),
        values=stairs.values[:, 0].tolist(),
        forecast_values=stairs.values[:, 1].tolist() if options.forecast_column else None,
        notes=tuple(notes),
    )


def _values(
    table: Table, columns: list[int], options: SeriesFile
) -> tuple[Array, list[units.UnitOfMeasure | None]]:
    read = [read_numbers(table, at, options.missing) for at in columns]
    in_headers = [units.split_unit(table.header[at])[1] for at in columns]
    found = [numbers.unit or unit for numbers, unit in zip(read, in_headers, strict=True)]
    return np.column_stack([numbers.values for numbers in read]), found


def _timed_rows(
    table: Table, columns: list[int], options: SeriesFile, notes: list[str]
) -> tuple[_Rows, list[units.UnitOfMeasure | None]]:
    if options.start:
        if not options.step_s:
            raise InputError(f"{table.label}: a file with no times needs `start` and `step_s`.")
        values, found = _values(table, columns, options)
        # With no times to go by, an empty line is a missing value.
        places = np.array(table.lines, dtype=float) - table.lines[0]
        places /= max(1, np.gcd.reduce(places.astype(int)))
        return _Rows(table, options.start.timestamp() + options.step_s * places, values), found
    times = read_times(table, options, columns, notes)
    values, found = _values(times.table, columns, options)
    instants = read_instants(times, options, np.isnan(values).sum(axis=1) == len(columns))
    notes += instants.notes
    real = np.flatnonzero(~np.isnan(instants.seconds))
    rows = _Rows(
        times.table.only(real.tolist()), instants.seconds[real], values[real], times.mark_ends
    )
    return rows, found


def _in_order(rows: _Rows, columns: list[int], notes: list[str]) -> _Rows:
    """Sorted by time, with each time once."""
    order = np.argsort(rows.times_s, kind="stable")
    table, times_s, values = (
        rows.table.only(order.tolist()),
        rows.times_s[order],
        rows.values[order],
    )
    again = np.flatnonzero(np.diff(times_s) == 0) + 1
    for row in again.tolist():
        if not np.array_equal(values[row], values[row - 1], equal_nan=True):
            raise InputError(_clash(table, row, times_s[row], columns))
    if len(again):
        notes.append(f"{table.place(again[0])}: left out {len(again)} repeated row(s).")
    kept = np.delete(np.arange(len(times_s)), again)
    return _Rows(table.only(kept.tolist()), times_s[kept], values[kept], rows.mark_ends)


def _clash(table: Table, row: int, time_s: float, columns: list[int]) -> str:
    pairs = enumerate(zip(table.header, table.rows[row], table.rows[row - 1], strict=True))
    labels = [
        name for at, (name, a, b) in pairs if a != b and a[:1].isalpha() and at not in columns
    ]
    if labels:
        mend = f"The rows differ in {listed(labels)}: choose one kind with `where`."
    else:
        mend = (
            "If the times are local, set `timezone` to their zone, such as Europe/Berlin; "
            "if the time of day has a column of its own, list both under `time_column`."
        )
    return (
        f"{table.place(row)}: {spelled(time_s)} UTC comes twice, with another value on line "
        f"{table.lines[row - 1]}. {mend}"
    )


def _staircase(rows: _Rows, notes: list[str]) -> Staircase:
    if len(rows.times_s) < 2:
        raise InputError(f"{rows.table.label}: a series needs two rows or more.")
    stairs = intervals.staircase(rows.times_s, rows.values, rows.mark_ends)
    lengths_s = np.diff(stairs.edges_s)[~np.isnan(stairs.values).all(axis=1)]
    if len(set(lengths_s)) > 1:
        notes.append(
            f"{rows.table.label}: its rows last from {lengths_s.min():.0f} to "
            f"{lengths_s.max():.0f} s, and were resampled to equal steps."
        )
    return stairs


def _units(
    found: list[units.UnitOfMeasure | None],
    headers: list[str],
    label: str,
    options: SeriesFile,
    notes: list[str],
) -> list[units.UnitOfMeasure | None]:
    """The unit of each column. A forecast with none of its own has that of the values."""
    chosen = [unit if unit and unit.quantity in _BASE_UNITS else None for unit in found]
    chosen = [unit or chosen[0] for unit in chosen]
    if options.unit:
        given = units.parse_unit(options.unit)
        if not given or given.quantity not in _BASE_UNITS:
            hint = suggestion(options.unit, units.labels(*_BASE_UNITS))
            raise InputError(f"{label}: {quoted(options.unit)} is no `unit` of a series. {hint}")
        if chosen[0] and chosen[0] != given and chosen[0].quantity != units.PRICE:
            notes.append(
                f"{label}: {quoted(headers[0])} was read as {given.label}, as `unit` says, "
                f"though the file says {chosen[0].label}."
            )
        return [given] * len(found)
    for header, unit in zip(headers, chosen, strict=True):
        if odd := units.unknown_unit(header):
            raise InputError(
                f"{label}: the unit {quoted(odd)} is unknown. Set `unit`, and `scale` if needed."
            )
        if unit and (unit.factor != 1 or unit.offset or unit.quantity == units.ENERGY):
            per = " per interval" if unit.quantity == units.ENERGY else ""
            notes.append(
                f"{label}: {quoted(header)} was converted from {unit.label}{per} "
                f"to {_BASE_UNITS[unit.quantity]}."
            )
    return chosen


def _converted(stairs: Staircase, by_column: list[units.UnitOfMeasure | None]) -> Staircase:
    hours = np.diff(stairs.edges_s) / 3600
    columns = [
        unit.to_base(values) / (hours if unit.quantity == units.ENERGY else 1) if unit else values
        for values, unit in zip(stairs.values.T, by_column, strict=True)
    ]
    return Staircase(stairs.edges_s, np.column_stack(columns))


def _without_long_gaps(
    stairs: Staircase,
    headers: list[str],
    label: str,
    max_gap_hours: float,
    run: TimeRange | None,
    notes: list[str],
) -> Staircase:
    """The stretch around the run in which every gap is short enough to fill."""
    whole = first_s, last_s = stairs.edges_s[0], stairs.edges_s[-1]
    short: dict[str, list[TimeRange]] = {}
    for column, header in enumerate(headers):
        short[header], problems = [], []
        for start_s, end_s in intervals.gaps(stairs, column):
            hours = (end_s - start_s) / 3600
            if (start_s, end_s) == whole:
                raise InputError(f"{label}: the column {quoted(header)} has no values.")
            if start_s > whole[0] and end_s < whole[1] and hours <= max_gap_hours:
                short[header].append((start_s, end_s))
            elif start_s == whole[0] or (run and end_s <= run[0] and end_s < whole[1]):
                first_s = max(first_s, end_s)
            elif end_s == whole[1] or (run and start_s >= run[1]):
                last_s = min(last_s, start_s)
            else:
                problems.append(
                    f"{label}: {quoted(header)} has a gap of {hours:g} h from {spelled(start_s)} "
                    f"UTC. Gaps are filled up to `max_gap_hours`, which is {max_gap_hours:g}."
                )
        if problems:
            raise InputError(*problems[:5])
    if first_s >= last_s:
        raise InputError(f"{label}: {listed(headers)} have no values at the same times.")
    if (first_s, last_s) != whole:
        notes.append(
            f"{label}: values are missing before or after {spelled(first_s)} to "
            f"{spelled(last_s)} UTC, so only that stretch is used."
        )
    for header, spans in short.items():
        if filled := [(start, end) for start, end in spans if first_s < start < last_s]:
            hours = sum(end - start for start, end in filled) / 3600
            notes.append(
                f"{label}: filled {len(filled)} gap(s) in {quoted(header)} by straight lines, "
                f"{hours:g} h in all, the first at {spelled(filled[0][0])} UTC."
            )
    return intervals.cropped(stairs, (first_s, last_s))
