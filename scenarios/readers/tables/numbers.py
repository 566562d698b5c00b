"""Numbers with either decimal mark. The mark is decided for a whole column, never per cell."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.errors import InputError
from scenarios.keys import names_series
from scenarios.readers.spelling import quoted
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.units import UnitOfMeasure, parse_unit

_WITH_MARK = (
    r"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    r"|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+(?:[{mark}]\d*)?)"
)
_NUMBER = {
    mark: re.compile(_WITH_MARK.format(mark=mark, groups=other + " '’"))
    for mark, other in (".,", ",.")
}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_MISSING = re.compile(r"(?i)|-+|[.?x*m]|\.\.\.?|—|nan?|nd|n[/.][ade]\.?|null|none|missing|#.*")
_SURELY_DECIMAL = re.compile(r"(?m)[.,](\d\d?|\d{4,})$|^-?0[.,]")
_WITH_UNIT = re.compile(r"([-+\d.,' ]*\d(?:[eE][-+]?\d+)?)\s*(\D+)")
_CODED = re.compile(r"[+-]\d{4},\d")  # as in NOAA's hourly weather
_MISSING_NUMBERS = (-999.0, -999.9, -9999.0, -9999.9, -99999.0)
_SAMPLE_CELLS = 3000


@dataclass(frozen=True)
class Numbers:
    values: Array  # NaN where a value is missing
    unit: UnitOfMeasure | None  # the first that is typed beside one, into which all were converted


def read_numbers(table: Table, column: int, missing: Iterable[str] | None = None) -> Numbers:
    """With `missing`, those marks and the usual ones count as gaps; without, only empty cells."""
    marks = {"", *(missing or ())}
    _refuse_coded_values(table, column)
    values = _read_plain(table.cells(column), marks, table.options.decimal)
    units: dict[int, UnitOfMeasure] = {}
    if values is None:
        values, units = _read_any(table, column, marks, missing)
    if missing is not None:
        values[np.isin(values, [*_MISSING_NUMBERS, *_read(list(marks), ".")])] = np.nan
    unit = next(iter(units.values()), None)
    for row, other in units.items():
        if unit and other != unit:
            values[row] = unit.from_base(other.to_base(values[row]))
    return Numbers(values, unit)


def is_name(cell: str) -> bool:
    """Whether a cell names a series. `−5`, `(5)` and `€40` are numbers."""
    return names_series(_tidy(cell))


def _refuse_coded_values(table: Table, column: int) -> None:
    cell = table.rows[0][column]
    if not table.options.decimal and table.delimiter == "," and _CODED.fullmatch(cell):
        raise InputError(
            f"{table.place(0)}: {quoted(cell)} in {quoted(table.header[column])} looks like a "
            'value and a quality code. Split them, or set `decimal` to "," if it is one number.'
        )


def _read_plain(cells: list[str], marks: set[str], decimal: str | None) -> Array | None:
    """The usual column in one go: only digits, and a mark that can be no thousands mark."""
    text = "\n".join(cells)
    mark = decimal or ("," if "," in text else ".")
    if text.strip(f"0123456789-\n{mark}") or not (marks - {""}).isdisjoint(cells):
        return None
    if mark in text and not decimal and not _SURELY_DECIMAL.search(text):
        return None
    try:
        values = np.array([float(cell.replace(mark, ".") or "nan") for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _read_any(
    table: Table, column: int, marks: set[str], missing: Iterable[str] | None
) -> tuple[Array, dict[int, UnitOfMeasure]]:
    cells = [_tidy(cell) for cell in table.cells(column)]
    rows = [
        row
        for row, cell in enumerate(cells)
        if cell not in marks and (missing is None or not _MISSING.fullmatch(cell))
    ]
    texts, units = _without_units([cells[row] for row in rows])
    readings = {mark: _read(texts, mark) for mark in _NUMBER}
    mark = table.options.decimal or _decimal_mark(table, column, rows, texts, readings)
    if len(bad := np.flatnonzero(~np.isfinite(readings[mark]))):
        raise InputError(*_not_numbers(table, column, [rows[at] for at in bad], missing))
    values = np.full(len(cells), np.nan)
    values[rows] = readings[mark]
    return values, dict(zip(rows, units, strict=False))


def _tidy(cell: str) -> str:
    if not cell.isascii() or "$" in cell:
        cell = unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x2013: "-"})
        cell = re.sub(r"[€$£] ?(?=[-\d])|(?<=\d) ?[€$£]$", "", cell)
    if cell[-1:] in ("-", ")") and (negative := re.fullmatch(r"\((\d.*)\)|(\d.*)-", cell)):
        return f"-{negative[1] or negative[2]}"
    return cell


def _without_units(texts: list[str]) -> tuple[list[str], list[UnitOfMeasure]]:
    """Takes off units, if every cell ends in one and all are of one quantity."""
    numbers: list[str] = []
    units: list[UnitOfMeasure] = []
    for text in texts:
        parts = _WITH_UNIT.fullmatch(text)
        unit = parse_unit(parts[2]) if parts else None
        if not parts or not unit or (units and unit.quantity != units[0].quantity):
            return texts, []
        numbers.append(parts[1])
        units.append(unit)
    # A program that chooses the prefix for each cell means milliwatts by mW.
    if len(set(units)) > 1 and any("mW" in text for text in texts):
        return texts, []
    return numbers, units


def _read(texts: list[str], mark: str) -> Array:
    fits, plain = _NUMBER[mark].fullmatch, _TO_PLAIN[mark]
    return np.array([float(text.translate(plain)) if fits(text) else np.nan for text in texts])


def _decimal_mark(
    table: Table, column: int, rows: list[int], texts: list[str], readings: dict[str, Array]
) -> str:
    point, comma = readings["."], readings[","]
    failures = {mark: np.isnan(values).sum() for mark, values in readings.items()}
    differ = (point < comma) | (point > comma)
    if failures["."] != failures[","] or failures["."] or not differ.any():
        return min(failures, key=failures.__getitem__)
    first = int(np.argmax(differ))
    usual = {"."} if table.delimiter == "," and "." in texts[first] else set()
    marks = _marks_elsewhere(table) or usual
    if len(marks) == 1 and not _steps_down_at_a_thousand(readings[min(marks)], differ):
        return marks.pop()
    raise InputError(
        f"{table.place(rows[first])}: {quoted(texts[first])} in {quoted(table.header[column])} is "
        f"ambiguous: {point[first]:g} with a decimal point, {comma[first]:g} with a decimal comma. "
        'Set `decimal` to "." or ",".'
    )


def _marks_elsewhere(table: Table) -> set[str]:
    rows = table.rows[: max(3, _SAMPLE_CELLS // len(table.header))]
    cells = {_tidy(cell) for row in rows for cell in row}
    clock = re.compile(r"[0-2]\d\.(00|15|30|45)")
    fitting = (
        [mark for mark, number in _NUMBER.items() if number.fullmatch(cell)]
        for cell in cells
        if not clock.fullmatch(cell)
    )
    return {marks[0] for marks in fitting if len(marks) == 1}


def _steps_down_at_a_thousand(values: Array, marked: Mask) -> bool:
    """Whether the column looks like 990, 1.019: thousands marks, read as decimals."""
    plain = np.abs(values[~marked])
    return bool(plain.any() and 10 * np.abs(values[marked]).min() < plain[plain > 0].min())


def _not_numbers(
    table: Table, column: int, rows: list[int], missing: Iterable[str] | None
) -> list[str]:
    problems = []
    for row in rows[:5]:
        cell = table.rows[row][column]
        if any(np.isfinite(_read([_tidy(cell)], mark)[0]) for mark in _NUMBER):
            mend = "has another decimal mark than the rest. Mend it, or set `decimal`."
        elif _without_units([_tidy(cell)])[1]:
            mend = "has a unit, but not every cell has one that fits it. Use one unit for all."
        elif missing is None:
            mend = "is not a number."
        else:
            mend = "is not a number. Mend it, or list it under `missing`."
        problems.append(
            f"{table.place(row)}: {quoted(cell)} in {quoted(table.header[column])} {mend}"
        )
    if len(rows) > 5:
        problems[-1] += f" {len(rows) - 5} more rows are like this."
    return problems
