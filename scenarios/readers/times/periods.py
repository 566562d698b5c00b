"""Days that are divided into numbered periods: hours 1 to 25, or settlement periods 1 to 50."""

import re

from scenarios.errors import InputError
from scenarios.readers.spelling import quoted, words
from scenarios.readers.tables.table import Table
from scenarios.readers.times.stamps import DAY_S

HOUR_WORDS = {"hour", "hours", "hr", "h", "hh", "he", "stunde", "heure", "hora", "ora", "uur"}
PERIOD_WORDS = {"period", "periode", "période", "periodo", "sp", "pte", "isp", "interval"}

_HOUR_S = 3600
_LENGTHS_S = (3600, 1800, 900, 300)
_NUMBER = re.compile(r"(?i)(?:he?|sp|p|q)? ?(\d{1,3})(?:\.0)?")


def period_number(cell: str) -> int | None:
    return int(found[1]) if (found := _NUMBER.fullmatch(cell)) else None


def period_ends_s(table: Table, column: int, step_s: int | None) -> list[int | None] | None:
    """When each row's period ends, in seconds from midnight, if the column counts them from 1."""
    said = set(words(table.header[column]))
    numbers = [period_number(cell) for cell in table.cells(column)]
    known = [number for number in numbers if number is not None]
    if 2 * len(known) <= len(numbers) or min(known) < 1:
        return None
    if not step_s and not said & PERIOD_WORDS:
        if not said & HOUR_WORDS or max(known) not in (24, 25):
            return None
        numbers = _with_repeated_hour(numbers)
    length_s = step_s or _length_s(max(known), table, column)
    return [
        number * length_s if number and number * length_s <= DAY_S + _HOUR_S else None
        for number in numbers
    ]


def _with_repeated_hour(numbers: list[int | None]) -> list[int | None]:
    """In 1, 2, 25, 3 the number 25 is autumn's second hour 2, not the last hour of the day."""
    around = zip([None, *numbers], numbers, [*numbers[1:], None], strict=False)
    return [
        min(before, after)
        if number == 25 and before and after and max(before, after) < 24
        else number
        for before, number, after in around
    ]


def _length_s(most: int, table: Table, column: int) -> int:
    for length_s in _LENGTHS_S:
        if abs(most * length_s - DAY_S) in (0, _HOUR_S):
            return length_s
    raise InputError(
        f"{table.label}: {quoted(table.header[column])} counts up to {most}, which does not show "
        "how long a period lasts. Set `step_s`, or `time_column` if it holds no periods."
    )
