"""A column of a file as a series: equal intervals in UTC, in MW, °C or price per MWh."""

import re
from dataclasses import replace
from datetime import UTC, timedelta

import numpy as np

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.readers.doubts import doubts
from scenarios.readers.epw import epw_starts_s, epw_table, is_epw
from scenarios.readers.options import SeriesFile
from scenarios.readers.running_totals import amounts
from scenarios.readers.series_rows import Rows, in_order
from scenarios.readers.series_units import column_units, converted
from scenarios.readers.spelling import listed, quoted
from scenarios.readers.tables import units
from scenarios.readers.tables.numbers import read_numbers
from scenarios.readers.tables.table import Table, TableReader
from scenarios.readers.times import intervals
from scenarios.readers.times.day_rows import one_time_to_a_row, times_across
from scenarios.readers.times.instants import read_instants
from scenarios.readers.times.intervals import Staircase, TimeRange
from scenarios.readers.times.stamps import DAY_S, EPOCH, spelled
from scenarios.readers.times.time_columns import is_dated, lacks_only_the_year
from scenarios.readers.times.typical_years import is_typical, laid_on_years
from scenarios.readers.times.written_times import WrittenTimes, read_times
from scenarios.schema.series import Quantity, Series

_QUANTITIES: dict[str, Quantity] = {
    units.POWER: "power",
    units.ENERGY: "power",
    units.TEMPERATURE: "temperature",
    units.PRICE: "price",
}


def read_series(
    options: SeriesFile,
    run: TimeRange | None = None,
    reader: TableReader | None = None,
    rescaled: bool = False,
) -> Series:
    """With the span of a run, a long gap outside it only shortens the series.

    `rescaled` says that the series has a `scale` or an `offset`.
    """
    reader = reader or TableReader()
    sheet = reader.sheets(options)[0]
    if weather := is_epw(sheet):
        table, options = epw_table(sheet, options)
    names = [options.column, *filter(None, [options.forecast_column])]
    if not weather:
        table = reader.table(options, names)
    columns = [table.column(name) for name in names]
    notes, times = list(table.notes), None
    if options.start and not options.step_s and (across := times_across(table.header, columns[0])):
        table, columns, options = _undated_days(table, across, columns[0], options)
    elif options.start and not weather:
        table = _without_legend(table, notes)
    elif not weather:
        times, columns = _written_times(table, columns, options, notes)
        table = times.table
    numbers = [read_numbers(table, at, options.missing) for at in columns]
    values = np.column_stack([column.values for column in numbers])
    if times or weather:
        rows = _dated_rows(table, times, values, options, run, notes)
    else:
        rows = Rows(
            table, _counted_starts_s(table, options, notes), values, np.full(len(values), np.nan)
        )
    rows = in_order(rows, columns, notes)
    if len(rows.times_s) < 2:
        raise InputError(f"{table.label}: a series needs two rows or more.")
    unit_notes: list[str] = []
    chosen = column_units(
        table, columns, [each.unit for each in numbers], options, rescaled, unit_notes
    )
    notes += doubts(rows, columns[0], chosen[0], options)
    if options.running_total:
        stairs = _counted(rows, chosen[0], options.max_gap_hours, notes)
    else:
        stairs = _staircase(rows, notes)
    notes += unit_notes
    headers = [table.header[at] for at in columns]
    stairs = converted(stairs, chosen)
    stairs = _without_long_gaps(stairs, headers, table.label, options.max_gap_hours, run, notes)
    stairs = intervals.regular(stairs, table.label)
    return Series(
        start=EPOCH.replace(tzinfo=UTC) + timedelta(seconds=stairs.edges_s[0]),
        step_s=int(stairs.edges_s[1] - stairs.edges_s[0]),
        values=stairs.values[:, 0].tolist(),
        forecast_values=stairs.values[:, 1].tolist() if options.forecast_column else None,
        notes=tuple(notes),
        quantity=_QUANTITIES[chosen[0].quantity] if chosen[0] else None,
    )


def _written_times(
    table: Table, columns: list[int], options: SeriesFile, notes: list[str]
) -> tuple[WrittenTimes, list[int]]:
    """With the columns of values, which move if the table has a day to a row."""
    if options.year and not options.time_column and lacks_only_the_year(table):
        rows = [[*row, str(options.year)] for row in table.rows]
        table = replace(table, header=[*table.header, "year"], rows=rows)
    if across := times_across(table.header, columns[0]):
        if not any(map(is_dated, table.rows[0])) and len(table.header) < len(across) + 3:
            raise InputError(
                f"{table.label}: its rows are days with no date. Give the first one's midnight as "
                "`start`, as in 2024-01-31T00:00+01:00."
            )
        dates = read_times(table, options.model_copy(update={"step_s": None}), [*across], [])
        span = " to ".join(quoted(table.header[end(across)]) for end in (min, max))
        if options.time_column and not dates.clock_s.any():
            notes.append(f"{table.label}: if {span} are times of day, leave out `time_column`.")
        elif not dates.clock_s.any():
            notes.append(
                f"{table.label}: each row was read as a day, from {span}. "
                "To read the one column, set `time_column`."
            )
            width = len(table.header)
            table, columns = one_time_to_a_row(dates.table, across, columns[0]), [width + 1]
            named = tuple(f"#{at + 1}" for at in (*dates.columns, width))
            options = options.model_copy(update={"time_column": named})
    return read_times(table, options, columns, notes), columns


def _undated_days(
    table: Table, across: dict[int, str], column: int, options: SeriesFile
) -> tuple[Table, list[int], SeriesFile]:
    """A day to a row, from `start` on."""
    if len(labels := {row[0] for row in table.rows if row[0][:1].isalpha()}) > 1:
        raise InputError(
            f"{table.label}: its rows are {listed(sorted(labels), 3)}. Choose one, as in "
            f'`where: {{"#1": {quoted(min(labels))}}}`.'
        )
    table = one_time_to_a_row(table, across, column)
    step_s = min((3600, 1800, 900, 600, 300), key=lambda step_s: abs(step_s * len(across) - DAY_S))
    table = replace(table, lines=list(range(1, len(table.rows) + 1)))
    return table, [len(table.header) - 1], options.model_copy(update={"step_s": step_s})


def _without_legend(table: Table, notes: list[str]) -> Table:
    """With no times to show where a table ends, it ends where the rows begin with words."""
    count = len(table.rows)
    while not table.rows[0][0][:1].isalpha() and re.match(r"[^\W\d].{7}", table.rows[count - 1][0]):
        count -= 1
    if count < len(table.rows):
        notes.append(f"{table.place(count)}: left out the last rows, which are text.")
    return table.only(range(count))


def _counted_starts_s(table: Table, options: SeriesFile, notes: list[str]) -> Array:
    if not options.start or not options.step_s:
        raise InputError(f"{table.label}: a file with no times needs `start` and `step_s`.")
    # With no times to go by, an empty line is a missing value.
    places = np.array(table.lines, dtype=float) - table.lines[0]
    places /= max(1, np.gcd.reduce(places.astype(int)))
    if len(below := np.flatnonzero(np.diff(places) > 1) + 1):
        notes.append(f"{table.place(below[0])}: the empty line above counts as a missing value.")
    return options.start.timestamp() + options.step_s * places


def _dated_rows(
    table: Table,
    times: WrittenTimes | None,
    values: Array,
    options: SeriesFile,
    run: TimeRange | None,
    notes: list[str],
) -> Rows:
    """By their written times, or with none by the fixed columns of an EPW file."""
    if times:
        instants = read_instants(
            times, options, np.isnan(values).sum(axis=1) == values.shape[1], values[:, 0]
        )
        notes += instants.notes
        real = np.flatnonzero(~np.isnan(instants.seconds))
        rows = Rows(
            table, instants.seconds, values, instants.lengths_s, times.mark_ends, instants.zoned
        ).only(real)
        days = (instants.wall_s[real] - times.mark_ends) // DAY_S
        typical = is_typical(days)
    else:
        wall_s, offset_s = epw_starts_s(table)
        rows = Rows(table, wall_s - offset_s, values, np.full(len(values), np.nan), zoned=True)
        days = wall_s // DAY_S
        typical = np.abs(np.diff(days)).max(initial=0) > 32
    if not typical and options.year is None:
        return rows
    if not typical and np.ptp(days) > 365:
        raise InputError(f"{table.label}: it spans more than a year, so it cannot take a `year`.")
    taken, moves_s, note = laid_on_years(days, options.year, run)
    notes.append(f"{table.label}: {note}")
    rows = rows.only(taken)
    return replace(rows, times_s=rows.times_s + moves_s)


def _counted(
    rows: Rows, unit: units.UnitOfMeasure | None, max_gap_hours: float, notes: list[str]
) -> Staircase:
    label, totals = rows.table.label, rows.values[:, 0]
    if not unit or unit.quantity != units.ENERGY:
        raise InputError(f"{label}: a running total needs a `unit` of energy, such as kWh or GJ.")
    if 3 * (np.diff(totals[np.nan_to_num(totals) != 0]) < 0).sum() >= len(totals):
        raise InputError(f"{label}: the values keep falling, so they are no `running_total`.")
    by_column = [amounts(rows.times_s, own, max_gap_hours) for own in rows.values.T]
    stairs, odd = by_column[0]
    if not len(stairs.values):
        raise InputError(f"{label}: a running total needs two readings or more.")
    notes += [f"{label}: {note}" for note in odd]
    columns = [
        intervals.interval_means(own.edges_s, own.values / np.diff(own.edges_s), stairs.edges_s)
        * np.diff(stairs.edges_s)
        for own, _ in by_column[1:]
    ]
    return Staircase(stairs.edges_s, np.column_stack([stairs.values, *columns]))


def _staircase(rows: Rows, notes: list[str]) -> Staircase:
    stairs = intervals.staircase(rows.times_s, rows.values, rows.mark_ends, rows.lengths_s)
    lengths_s = np.diff(stairs.edges_s)[~np.isnan(stairs.values).all(axis=1)]
    if len(set(lengths_s)) > 1:
        notes.append(
            f"{rows.table.label}: its rows last from {lengths_s.min():.0f} to "
            f"{lengths_s.max():.0f} s, and were resampled to equal steps."
        )
    return stairs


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
            # Advice reads a series for one moment, and learns from all that lies before it.
            is_short = hours <= max_gap_hours or (run and end_s <= run[0] == run[1])
            if start_s > whole[0] and end_s < whole[1] and is_short:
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
