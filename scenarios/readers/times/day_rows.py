"""Tables with a day to a row, and a column for each hour, half hour or quarter of it."""

import re
from dataclasses import replace

import numpy as np

from scenarios.readers.tables.table import Table
from scenarios.readers.times.stamps import DAY_S, parse_clock

# With the periods that a clock change adds.
_PERIODS_IN_A_DAY = (24, 25, 48, 50, 96, 100, 288)
_NUMBER = re.compile(r"\d+(?:[:.]\d\d){0,2}")


def times_across(header: list[str], column: int) -> dict[int, str]:
    """The time of day or the period's number by column, if this one and its like make up a day."""
    pattern = _NUMBER.sub("0", header[column])
    alike = {
        at: found[0]
        for at, cell in enumerate(header)
        if (found := _NUMBER.search(cell)) and _NUMBER.sub("0", cell) == pattern
    }
    if len(alike) not in _PERIODS_IN_A_DAY or pattern == "#0":
        return {}
    texts = list(alike.values())
    numbers = [int(text) if text.isdigit() else -1 for text in texts]
    if numbers[0] in (0, 1) and (np.diff(numbers) == 1).all():
        return {at: str(number) for number, at in enumerate(alike, start=1)}
    clocks = [parse_clock(text.zfill(4)) for text in texts]
    clocks_s = np.array([clock[0] if clock else np.nan for clock in clocks], dtype=float)
    clocks_s[-1] = clocks_s[-1] or DAY_S
    if not (np.diff(clocks_s) == DAY_S / len(clocks_s)).all():
        return {}
    return {
        at: f"{clock_s // 3600:02.0f}:{clock_s % 3600 // 60:02.0f}"
        for at, clock_s in zip(alike, clocks_s, strict=True)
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
