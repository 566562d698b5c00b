"""Which columns of a table hold its times."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from itertools import islice

from scenarios.errors import InputError
from scenarios.readers.spelling import folded, listed, words
from scenarios.readers.tables.table import Table
from scenarios.readers.times.periods import HOUR_WORDS, PERIOD_WORDS, period_number
from scenarios.readers.times.stamps import parse_cells, parse_clock, parse_serial, parse_stamp
from scenarios.readers.times.zones import column_zone

_PARTS = (
    {"year", "yr", "yyyy", "jahr", "år", "vuosi", "jaar", "année", "año", "anno", "rok"},
    {"month", "mo", "mon", "m", "mm", "monat", "kk", "kuukausi", "maand", "mois", "mes", "mese"},
    {"day", "dy", "d", "dd", "tag", "pv", "päivä", "dag", "jour", "día", "dia", "giorno"},
)
_TIME_WORDS = HOUR_WORDS | {"time", "zeit", "uhrzeit", "tid", "klo", "aika"}
_DATE_WORDS = {"date", "datum", "datetime", "timestamp", "dt", "ts", "epoch", "unix", "day"}
_END_WORDS = {"end", "ending", "he", "to", "until", "bis", "ende", "till", "til", "fin", "slut"}
_START_WORDS = {"start", "begin", "beginning", "from", "von", "fra", "från"}
_OTHER_WORDS = {"created", "updated", "published", "publish", "issued", "exported", "modified"}
_SAMPLE_ROWS = 24


def says_end(*headers: str) -> bool:
    said = {word for header in headers for word in words(header)}
    return bool(said & _END_WORDS) and not said & _START_WORDS


def lacks_only_the_year(table: Table) -> bool:
    headers = set(map(folded, table.header))
    return [bool(names & headers) for names in _PARTS] == [False, True, True]


def find_time_columns(table: Table, taken: list[int], notes: list[str]) -> list[int]:
    """`taken` are the columns of values, which cannot hold the times."""
    columns, are_rivals = table.shared(_of_the_whole_table)
    if not columns or any(at in columns for at in taken):
        columns, are_rivals = _time_columns(table, set(taken))
    return [_chosen(table, columns, min(taken, default=0), notes)] if are_rivals else columns


def _of_the_whole_table(table: Table) -> tuple[list[int], bool]:
    """Only dates are sure to be no values, whichever column is read."""
    with suppress(InputError):
        columns, are_rivals = _time_columns(table, set())
        if are_rivals or is_dated(table.rows[0][columns[0]]):
            return columns, are_rivals
    return [], False


def _time_columns(table: Table, taken: set[int]) -> tuple[list[int], bool]:
    """And whether each of them holds the whole time."""
    free = [at for at in range(len(table.header)) if at not in taken]
    said = {at: set(words(table.header[at])) for at in free}
    sample = table.rows[:: max(1, len(table.rows) // _SAMPLE_ROWS - 1) | 1]

    def mostly(at: int, fits: Callable[[str], object]) -> bool:
        misses = (row for row in sample if not fits(row[at]))
        return not any(islice(misses, len(sample) // 2, None))

    def rank(at: int) -> tuple[bool, bool, bool, bool]:
        stamps = list(filter(None, (parse_cells([row[at]]) for row in sample)))
        zoned = column_zone(table, at).binding or any(s.offset_s is not None for s in stamps)
        ends = says_end(table.header[at])
        return bool(said[at] & _OTHER_WORDS), len(set(stamps)) < 2, ends, not zoned

    timely = [at for at in free if said[at] & (_TIME_WORDS | _DATE_WORDS)]
    dated = [at for at in free if mostly(at, is_dated)]
    if all(rank(at)[-1] for at in dated):  # Unix time goes before times with no zone
        numbered = [at for at in free if at in timely or "utc" in said[at]]
        fits = _is_unix_time if dated else parse_serial
        dated += [at for at in numbered if at not in dated and mostly(at, fits)]
    timed = [
        at for at in dated if any((s := parse_cells([row[at]])) and s.clock_s for row in sample)
    ]
    # Beside a date for each row, a time such as the sunrise's is just a value.
    is_daily = (len({row[at] for row in sample}) == len(sample) > 2 for at in dated if at in timely)
    if timed and not (
        {*timed}.isdisjoint(timely) and any(is_daily) and _one_a_day(table, timed[0])
    ):
        ranks = {at: rank(at) for at in timed}
        best = min(ranks.values())
        return [at for at in timed if ranks[at] == best], True
    parts = [[at for at in free if folded(table.header[at]) in names][:1] for names in _PARTS]
    date = [min(dated, key=rank)] if dated else [at for part in parts for at in part]
    if not dated and len(date) < 3:
        mend = "Set `time_column`, or `start` and `step_s` if the file has none."
        mend = "It has months and days: set `year`." if lacks_only_the_year(table) else mend
        raise InputError(f"{table.label}: found no times among {listed(table.header)}. {mend}")
    rest = [at for at in free if at not in dated and at not in date]
    clocks = [at for at in rest if mostly(at, parse_clock)]
    # Where each day has one row, `SP` or `hours` is no time of day if it changes.
    first_rows = table.rows[:400]
    if len({tuple(row[at] for at in date) for row in first_rows}) == max(3, len(first_rows)):
        said |= {at: set() for at in rest if len({row[at] for row in first_rows}) > 1}
    counters = [at for at in rest if said[at] & (HOUR_WORDS | PERIOD_WORDS)]
    clocks = (
        [at for at in clocks if mostly(at, re.compile(r"\d\d?:\d\d").match)]
        or [at for at in clocks if said[at] & _TIME_WORDS]
        or [at for at in counters if mostly(at, period_number)]
    )
    clock = sorted(clocks, key=rank)[:1]
    minute = [at for at in free if folded(table.header[at]) in ("minute", "min", "mi")]
    return date + clock + (minute[:1] if clock and not dated else []), False


@lru_cache(maxsize=2**15)  # each series of a wide table samples the same cells
def is_dated(cell: str) -> bool:
    return len(cell) > 5 and parse_stamp(cell) is not None


def _one_a_day(table: Table, column: int) -> bool:
    stamps = [stamp for row in table.rows[:50] if (stamp := parse_cells([row[column]]))]
    days = {(stamp.day_first, stamp.month_first) for stamp in stamps}
    return len(days) == len(stamps) and len({stamp.clock_s for stamp in stamps}) > 1


def _is_unix_time(cell: str) -> bool:
    return bool((stamp := parse_serial(cell)) and stamp.offset_s == 0)


def _chosen(table: Table, columns: list[int], values: int, notes: list[str]) -> int:
    """Of equally good columns the first, or in a historian's pairs the one before the values."""
    if len(columns) == 1:
        return columns[0]
    headers = [table.header[at] for at in columns]
    if any("local" in words(header) for header in headers):
        raise InputError(f"{table.label}: {listed(headers)} all hold times. Set `time_column`.")
    chosen = values - 1 if values - 1 in columns and values - 2 not in columns else columns[0]
    notes.append(
        f"{table.label}: of {listed(headers)}, column {chosen + 1} gave the times (`time_column`)."
    )
    return chosen
