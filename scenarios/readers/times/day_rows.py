"""Tables with a day to a row, and a column for each hour, half hour or quarter of it."""

import re
from dataclasses import replace

import numpy as np

from scenarios.readers.tables.table import Table
from scenarios.readers.times.stamps import DAY_S, parse_clock

# With the periods that a clock change adds.
_PERIODS_IN_A_DAY = (24, 25, 48, 50, 96, 100, 288)
_STEPS_S = (3600, 1800, 900, 600, 300)
_LEAST_COLUMNS = 22
_NUMBER = re.compile(r"\d+(?:[:.]\d\d){0,2}")


def times_across(header: list[str], column: int) -> dict[int, str]:
    """The time of day or the period's number by column, if this one and its like make up a day."""
    pattern = _NUMBER.sub("0", header[column])
    alike = {
        at: found[0]
        for at, cell in enumerate(header)
        if (found := _NUMBER.search(cell)) and _NUMBER.sub("0", cell) == pattern
    }
    if len(alike) < _LEAST_COLUMNS or pattern == "#0":
        return {}
    numbers = {int(text): at for at, text in alike.items() if text.isdigit()}
    first, count = min(numbers, default=-1), len(alike)
    if first in (0, 1) and count in _PERIODS_IN_A_DAY and max(numbers) - first + 1 == count:
        return {numbers[number]: str(number - first + 1) for number in sorted(numbers)}
    clocks = [parse_clock(text.zfill(4)) for text in alike.values()]
    clocks_s = np.array([clock[0] if clock else np.nan for clock in clocks], dtype=float)
    step_s = np.median(np.diff(np.sort(clocks_s)))
    if step_s not in _STEPS_S or (clocks_s % step_s).any() or count * step_s < 0.9 * DAY_S:
        return {}
    if (clocks_s[0], clocks_s[-1]) == (step_s, 0):  # the midnight that ends the day
        clocks_s[-1] = DAY_S
    return {
        at: f"{clock_s // 3600:02.0f}:{clock_s % 3600 // 60:02.0f}"
        for clock_s, at in sorted(zip(clocks_s, alike, strict=True), key=lambda pair: pair[0])
    }


def one_time_to_a_row(table: Table, across: dict[int, str], column: int) -> Table:
    """The table with two more columns, the time of day and its value, and a row for each value."""
    cells = [(row, at) for row, cells in enumerate(table.rows) for at in across if cells[at]] or [
        (0, column)
    ]
    return replace(
        table,
        header=[*table.header, "time" if ":" in across[column] else "period", table.header[column]],
        rows=[[*table.rows[row], across[at], table.rows[row][at]] for row, at in cells],
        lines=[table.lines[row] for row, _ in cells],
    )
