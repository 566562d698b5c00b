"""Signs that a series' numbers do not mean what they seem to. Each gives a note."""

import re

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.readers.options import SeriesFile
from scenarios.readers.running_totals import LEAST_RISES, count_of_rises
from scenarios.readers.series_rows import Rows
from scenarios.readers.spelling import quoted, words
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.units import ENERGY, UnitOfMeasure

_QUALITY_WORDS = {"quality", "status", "qualität"}
_BAD = re.compile(r"(?i)bad|invalid|ungültig|uncertain")
_REGISTER = re.compile(r"(?i)stand\b|register|cumul|kumul|counter|reading|index")


def doubts(rows: Rows, column: int, unit: UnitOfMeasure | None, options: SeriesFile) -> list[str]:
    table, values = rows.table, rows.values[:, 0]
    notes = [*_flagged_as_bad(table, values), *_in_tenths(table, column)]
    if not options.running_total and (not unit or unit.quantity == ENERGY):
        notes += _never_falling(table, column, values)
    return notes


def _never_falling(table: Table, column: int, values: Array) -> list[str]:
    """But for a rare reset or dropout."""
    header = table.header[column]
    if count_of_rises(values) < (1 if _REGISTER.search(header) else LEAST_RISES):
        return []
    falls = (np.diff(values[~np.isnan(values)]) < 0).any()
    return [
        f"{table.label}: {quoted(header)} {'hardly ever' if falls else 'never'} falls. "
        "Is it a running total? Then set `running_total: true`."
    ]


def _flagged_as_bad(table: Table, values: Array) -> list[str]:
    """A historian writes a number, often 0, also where it has no good one."""
    notes = []
    for at, flagged in table.shared(_flags).items():
        if len(rows := np.flatnonzero(flagged & ~np.isnan(values))):
            notes.append(
                f"{table.place(rows[0])}: {len(rows)} value(s) were used though "
                f"{quoted(table.header[at])} says {quoted(table.rows[rows[0]][at])}. "
                "To treat them as gaps, keep the other rows by `where`."
            )
    return notes


def _flags(table: Table) -> dict[int, Mask]:
    columns = (at for at, cell in enumerate(table.header) if _QUALITY_WORDS & set(words(cell)))
    flags = {at: np.array([bool(_BAD.match(cell)) for cell in table.cells(at)]) for at in columns}
    return {at: flagged for at, flagged in flags.items() if flagged.any()}


def _in_tenths(table: Table, column: int) -> list[str]:
    """A legend above the table, such as `T : temperature (in 0.1 degrees Celsius)`."""
    header = table.header[column]
    legend = re.compile(rf"[#\s]*{re.escape(header)}\s*[:=].*\b0[.,]1 ")
    if not any(legend.match(",".join(row)) for row in table.titles):
        return []
    return [f"{table.label}: its legend gives {quoted(header)} in tenths, which need `scale: 0.1`."]
