"""Signs that a series' numbers do not mean what they seem to. Each gives a note."""

import re

import numpy as np

from scenarios.arrays import Array
from scenarios.readers.spelling import quoted, words
from scenarios.readers.tables.table import Table

_QUALITY_WORDS = {"quality", "status", "qualität"}
_BAD = re.compile(r"(?i)bad|invalid|ungültig|uncertain")
_LEAST_RISES = 20


def doubts(table: Table, column: int, values: Array) -> list[str]:
    return [*_flagged_as_bad(table, values), *_in_tenths(table, column)]


def running_total(table: Table, column: int, energies: Array) -> list[str]:
    changes = np.diff(energies[~np.isnan(energies)])
    if (changes > 0).sum() < _LEAST_RISES or (changes < 0).any():
        return []
    return [f"{table.label}: {quoted(table.header[column])} never falls. Is it a running total?"]


def _flagged_as_bad(table: Table, values: Array) -> list[str]:
    """A historian writes a number, often 0, also where it has no good one."""
    notes = []
    for at, header in enumerate(table.header):
        if _QUALITY_WORDS.intersection(words(header)):
            flagged = np.array([bool(_BAD.match(cell)) for cell in table.cells(at)])
            if len(rows := np.flatnonzero(flagged & ~np.isnan(values))):
                notes.append(
                    f"{table.place(rows[0])}: {len(rows)} value(s) were used though "
                    f"{quoted(header)} says {quoted(table.rows[rows[0]][at])}. "
                    "To treat them as gaps, keep the other rows by `where`."
                )
    return notes


def _in_tenths(table: Table, column: int) -> list[str]:
    """A legend above the table, such as `T : temperature (in 0.1 degrees Celsius)`."""
    header = table.header[column]
    legend = re.compile(rf"[#\s]*{re.escape(header)}\s*[:=].*\b0[.,]1 ")
    if not any(legend.match(",".join(row)) for row in table.titles):
        return []
    return [f"{table.label}: its legend gives {quoted(header)} in tenths, which need `scale: 0.1`."]
