"""What each row of a table says of its time."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.readers.options import SeriesFile
from scenarios.readers.spelling import folded, listed, quoted
from scenarios.readers.tables.table import Table
from scenarios.readers.times.periods import period_ends_s, period_number
from scenarios.readers.times.stamps import DAY_S, Stamp, parse_cells, parse_offset_s
from scenarios.readers.times.time_columns import find_time_columns, is_dated, says_end
from scenarios.readers.times.zones import ZONE_WORDS, StatedZone, stated_zone

_PLAIN_OFFSET = re.compile(r"UTC|UTC ?[+-][\d:]+|[+-]\d\d:\d\d")


@dataclass(frozen=True)
class WrittenTimes:
    table: Table  # without its footer
    columns: list[int]
    stamps: list[Stamp]
    zone: StatedZone
    mark_ends: bool
    numbered: bool  # the rows count periods, perhaps in the time that has passed since midnight
    notes: list[str]

    @cached_property
    def days(self) -> Array:
        """[day first or month first, row]; NaN where that gives no date."""
        return np.array([(s.day_first, s.month_first) for s in self.stamps], dtype=float).T

    @cached_property
    def clock_s(self) -> Array:
        return np.array([stamp.clock_s or 0 for stamp in self.stamps], dtype=float)

    @cached_property
    def ends_s(self) -> Array:
        """[day first or month first, row], from a column of ends beside that of starts; or NaN."""
        *dates, start = self.columns
        header, rows = self.table.header, self.table.rows
        beside = (at for at in (start + 1, start - 1) if 0 <= at < len(header))
        end = next((at for at in beside if says_end(header[at]) and at not in dates), None)
        if end is None or self.mark_ends:
            return np.full((2, len(rows)), np.nan)
        ends = [parse_cells([row[at] for at in (*dates, end)]) or Stamp(None, None) for row in rows]
        days = np.array([(s.day_first, s.month_first) for s in ends], dtype=float).T
        clock_s = np.array([stamp.clock_s or 0 for stamp in ends])
        return (days + (bool(dates) & (clock_s == 0))) * DAY_S + clock_s

    @cached_property
    def offset_s(self) -> Array:
        """NaN where a row states none."""
        return np.array([stamp.offset_s for stamp in self.stamps], dtype=float)


def read_times(
    table: Table, options: SeriesFile, taken: list[int], notes: list[str]
) -> WrittenTimes:
    """`taken` are the columns of values, which cannot hold the times."""
    table = table.shared(_with_dates_filled_down)
    named = [options.time_column] if isinstance(options.time_column, str) else options.time_column
    columns = [table.column(name) for name in named or ()] or find_time_columns(table, taken, notes)
    known = table.derived
    if (key := (*columns, options.stamps, options.step_s)) not in known:
        known[key] = _read(table, columns, options)
    notes += known[key].notes
    return known[key]


def _read(table: Table, columns: list[int], options: SeriesFile) -> WrittenTimes:
    notes = []
    ends_s = period_ends_s(table, columns[-1], options.step_s) if len(columns) in (2, 4) else None
    if options.step_s and not ends_s:
        raise InputError(
            f"{table.label}: `step_s` is for numbered periods, or with `start` for a file with "
            "no times."
        )
    if ends_s:
        dates = (parse_cells([row[at] for at in columns[:-1]]) for row in table.rows)
        pairs = zip(dates, ends_s, strict=True)
        found = [replace(date, clock_s=end_s) if date and end_s else None for date, end_s in pairs]
    else:
        found = [parse_cells([row[at] for at in columns]) for row in table.rows]
    stamps = _ranges_are_no_offsets(_without_footer(table, columns, found))
    if len(stamps) < len(found):
        notes.append(f"{table.place(len(stamps))}: left out the last rows, which have no time.")
    table = table.only(range(len(stamps)))
    clocks_s = {stamp.clock_s for stamp in stamps}
    mark_ends = bool(ends_s) or says_end(*(table.header[at] for at in columns))
    mark_ends |= DAY_S in clocks_s and 0 not in clocks_s
    if options.stamps:
        mark_ends = options.stamps == "end"
    elif mark_ends:
        notes.append(f"{table.label}: each time was taken as the end of its interval (`stamps`).")
    elif 0 not in clocks_s and period_number(table.rows[0][columns[-1]]) == 1:
        notes.append(f"{table.label}: hour 1 was taken to start at 01:00 (`stamps`).")
    elif _from_past_midnight_to_midnight(stamps):
        notes.append(
            f"{table.label}: the rows run from one step past midnight to midnight. "
            "If each time ends its interval, set `stamps: end`."
        )
    zone = stated_zone(table, columns)
    if not zone.binding and all(stamp.offset_s is None for stamp in stamps) and not ends_s:
        stamps = _with_zone_column(table, stamps)
    return WrittenTimes(table, columns, stamps, zone, mark_ends, bool(ends_s), notes)


def _from_past_midnight_to_midnight(stamps: list[Stamp]) -> bool:
    clocks_s = [stamp.clock_s or 0 for stamp in stamps]
    rising = clocks_s if clocks_s[0] else clocks_s[::-1]
    return len(rising) > 2 and rising[-1] == 0 < rising[0] == rising[1] / 2


def _with_dates_filled_down(table: Table) -> Table:
    """A spreadsheet may give each date once, in a cell that spans the rows of its day."""
    for at, first in enumerate(table.rows[0]):
        if is_dated(first) and 2 * table.cells(at).count("") > len(table.rows):
            dates = table.cells(at)
            for row in range(1, len(dates)):
                dates[row] = dates[row] or dates[row - 1]
            pairs = zip(table.rows, dates, strict=True)
            return replace(table, rows=[[*row[:at], date, *row[at + 1 :]] for row, date in pairs])
    return table


def _without_footer(table: Table, columns: list[int], stamps: list[Stamp | None]) -> list[Stamp]:
    count = len(stamps)
    while (
        count > 1 and not stamps[count - 1] and not table.rows[count - 1][columns[0]][:1].isdigit()
    ):
        count -= 1
    if bad := [row for row in range(count) if not stamps[row]]:
        text = " ".join(table.rows[bad[0]][at] for at in columns)
        more = f" Nor can {len(bad) - 1} more." if len(bad) > 1 else ""
        raise InputError(
            f"{table.place(bad[0])}: {quoted(text)} in "
            f"{listed(table.header[at] for at in columns)} cannot be read as a time.{more} "
            "Write it like 2024-01-31 14:00, or set `time_column`."
        )
    return list(filter(None, stamps))


def _ranges_are_no_offsets(stamps: list[Stamp]) -> list[Stamp]:
    """`01:00-02:00` is a range if the second time moves along with the first."""
    if not all(stamp.offset_s is not None and stamp.offset_s <= 0 for stamp in stamps):
        return stamps
    lengths_s = {(-(stamp.offset_s or 0) - (stamp.clock_s or 0)) % DAY_S for stamp in stamps}
    if len(lengths_s) < len({stamp.offset_s for stamp in stamps}):
        return [replace(stamp, offset_s=None) for stamp in stamps]
    return stamps


def _with_zone_column(table: Table, stamps: list[Stamp]) -> list[Stamp]:
    """Offsets from a column of their own. A name that never changes, such as CET, is no offset."""
    for at, first in enumerate(table.rows[0]):
        if parse_offset_s(first) is None:
            continue
        offsets_s = {cell: parse_offset_s(cell) for cell in set(table.cells(at))}
        changing = len(offsets_s) > 1 and folded(table.header[at]) in ZONE_WORDS
        if None not in offsets_s.values() and (changing or _PLAIN_OFFSET.fullmatch(first)):
            pairs = zip(stamps, table.cells(at), strict=True)
            return [replace(stamp, offset_s=offsets_s[cell]) for stamp, cell in pairs]
    return stamps
