"""A table of elements, such as pipes, under the user's own headers and units."""

import re
from collections import Counter
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.options import ElementFile
from scenarios.readers.spelling import closest, folded, quoted, suggestion
from scenarios.readers.tables import units
from scenarios.readers.tables.headers import ElementKind, find_column, key_unit, spellings, stem_of
from scenarios.readers.tables.numbers import is_name, read_numbers
from scenarios.readers.tables.table import Table, TableReader

_YES = "true yes y t on 1 x ja j wahr waar sand sant tosi kyllä oui vrai si sí vero verdadero tak"
_NO = "false no n f off 0 nein nej nei nee falsch onwaar falsk falskt epätosi ei non faux falso nie"
# Spreadsheets write true and false in the language of their user.
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_DEGREES = re.compile(r"(?i)°|deg|grad|wgs")


@dataclass(frozen=True)
class Elements:
    entries: dict[str, dict[str, Any]]
    places: dict[str, str]
    notes: list[str]


def read_elements(options: ElementFile, kind: ElementKind, reader: TableReader) -> Elements:
    _refuse_unknown_keys(options, kind)
    table = reader.table(options, [*options.columns.values(), *_headers_sought(kind)])
    if len(table.rows) > limits.ELEMENTS:
        raise InputError(f"{table.label}: it has more than the limit of {limits.ELEMENTS:,} rows.")
    problems: list[str] = []
    columns: dict[str, int] = {}
    cells: dict[str, list[Any]] = {}
    for key in ["name", *kind.keys]:
        try:
            column = find_column(table, key, options, kind)
            if column is not None and _is_meant(table, column, key, columns, options, kind):
                columns[key] = column
                cells[key] = _cells(table, column, key, options, kind)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    labels = cells.pop("name", None)
    rows = [
        options.defaults | {key: cell[row] for key, cell in cells.items() if cell[row] is not None}
        for row in range(len(table.rows))
    ]
    names = _own_names(table, labels) if labels else _made_names(rows, kind)
    places = {name: table.place(row) for row, name in enumerate(names)}
    notes = [*table.notes, *_doubts(table, columns, options, kind)]
    return Elements(dict(zip(names, rows, strict=True)), places, notes)


def _is_meant(
    table: Table, at: int, key: str, found: Container[str], options: ElementFile, kind: ElementKind
) -> bool:
    """Many registers of units list start costs. That alone must not let a unit stop."""
    section = kind.sections.get(key)
    if section is None or key in options.columns:
        return True
    is_asked_for = section in found or section in options.defaults
    return is_asked_for or folded(section) in folded(table.header[at])


def _headers_sought(kind: ElementKind) -> list[str]:
    return [spelling for key in kind.keys for spelling in spellings(key, kind)]


def _refuse_unknown_keys(options: ElementFile, kind: ElementKind) -> None:
    allowed = {"columns": ["name", *kind.keys], "units": kind.keys, "defaults": kind.keys}
    problems = []
    for option, keys in allowed.items():
        for key, value in getattr(options, option).items():
            if key not in keys:
                swapped = option == "columns" and value in keys
                hint = f"The key comes first: {value}: {key}." if swapped else suggestion(key, keys)
                problems.append(
                    f"{quoted(key)} under `{option}` is no key of a {kind.name}. {hint}"
                )
    if problems:
        raise InputError(*problems)


def _cells(
    table: Table, column: int, key: str, options: ElementFile, kind: ElementKind
) -> list[Any]:
    if key in kind.varying:
        return _mixed(table, column, is_name, lambda rest: _numbers(rest, column, key, options))
    if key in kind.numeric:
        return _numbers(table, column, key, options)
    if key in kind.sections.values():  # yes, no, or its keys as in YAML
        return _mixed(table, column, lambda cell: "{" in cell, lambda rest: _flags(rest, column))
    return (_flags if key in kind.flags else _texts)(table, column)


def _mixed(
    table: Table, column: int, is_text: Callable[[str], bool], read: Callable[[Table], list[Any]]
) -> list[Any]:
    """Some cells stay text, and the others are read together as a column of their own."""
    cells: list[Any] = [" ".join(cell.split()) for cell in table.cells(column)]
    if rows := [row for row, cell in enumerate(cells) if not is_text(cell)]:
        for row, value in zip(rows, read(table.only(rows)), strict=True):
            cells[row] = value
    return cells


def _numbers(table: Table, column: int, key: str, options: ElementFile) -> list[float | None]:
    # Where a terrain model has no height, a map program writes NULL or -9999.
    numbers = read_numbers(table, column, missing=() if key == "elevation_m" else None)
    header = table.header[column]
    values, wanted = numbers.values, key_unit(key)
    if key in options.units and not wanted:
        raise InputError(f"{key} takes no entry under `units`: give it in the unit of its name.")
    if wanted:
        unit = numbers.unit or units.split_unit(header)[1]
        written = options.units.get(key) or (
            unit.label if unit else "".join(units.bracketed(header))
        )
        # Degrees stay as they are: the pipes' lengths show what such coordinates mean.
        as_written = key in ("x", "y") and _DEGREES.search(written)
        unit = units.parse_unit(written) if written.strip("- ") and not as_written else wanted
        if unit and key.endswith("_k"):  # a difference, to which the scale's zero is nothing
            unit, wanted = replace(unit, offset=0.0), replace(wanted, offset=0.0)
        if not unit or unit.quantity != wanted.quantity:
            raise InputError(
                f"{table.label}: {quoted(header)} is in {quoted(written)}, which does not fit "
                f"{key}. State its unit under `units`: {', '.join(units.labels(wanted.quantity))}."
            )
        if unit != wanted:  # rounding takes off the noise of the conversion
            values = np.array([float(f"{x:.14g}") for x in wanted.from_base(unit.to_base(values))])
    return [None if np.isnan(value) else value for value in values.tolist()]


def _texts(table: Table, column: int) -> list[str | None]:
    texts = [re.sub(r"^(\d+)[.,]0$", r"\1", " ".join(cell.split())) for cell in table.cells(column)]
    for row, text in enumerate(texts):
        if table.guessed_encoding and re.search(r"[^\x00-\x7f]{3}|\ufffd", text):
            raise InputError(
                f"{table.place(row)}: {quoted(text)} is in an unknown code page. "
                "Set `encoding`, such as cp1251 or gbk, or save the file as UTF-8."
            )
    return [text or None for text in texts]


def _flags(table: Table, column: int) -> list[bool | None]:
    texts = _texts(table, column)
    for row, text in enumerate(texts):
        if text and text.casefold() not in _FLAGS:
            raise InputError(
                f"{table.place(row)}: {quoted(text)} in {quoted(table.header[column])} is neither "
                "yes nor no. Write one of these, or true or false, or leave the cell empty."
            )
    return [_FLAGS[text.casefold()] if text else None for text in texts]


def _own_names(table: Table, labels: list[str | None]) -> list[str]:
    first_rows: dict[str, int] = {}
    problems = []
    for row, label in enumerate(labels):
        if not label:
            problems.append(f"{table.place(row)}: the row has no name.")
        elif (first := first_rows.setdefault(label, row)) != row:
            problems.append(
                f"{table.place(row)}: the name {quoted(label)} is given twice, "
                f"here and on line {table.lines[first]}."
            )
    if problems:
        raise InputError(*problems[:10])
    return list(first_rows)


def _made_names(rows: list[dict[str, Any]], kind: ElementKind) -> list[str]:
    """Names from where each element is, so that they do not depend on the order of the rows."""
    names, seen = [], Counter[str]()
    for row in rows:
        ends = [row[key] for key in ("from_node", "to_node", "from_bus", "to_bus") if key in row]
        name = "-".join(map(str, ends)) or str(row.get("node", row.get("bus", "")))
        if kind.name not in ("pipe", "line", "consumer", "load") or not name:
            name = f"{kind.name} {name}".strip()
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def _doubts(
    table: Table, columns: dict[str, int], options: ElementFile, kind: ElementKind
) -> list[str]:
    """What may not have been read as it was meant."""
    notes = []
    absent = {
        stem: key
        for key in kind.keys
        if key not in columns
        for stem in map(stem_of, spellings(key, kind))
    }
    for at, header in enumerate(table.header):
        stem = closest(units.split_unit(header)[0], absent, cutoff=0.85)
        if at not in columns.values() and stem and absent[stem] not in options.defaults:
            notes.append(
                f"{table.label}: {quoted(header)} is not used. "
                f"If it holds {absent[stem]}, say so under `columns`."
            )
    texts = (
        cell for key, at in columns.items() if key not in kind.numeric for cell in table.cells(at)
    )
    first_rows: dict[tuple[str, ...], int] = {}
    rows = enumerate(map(tuple, table.rows))
    if repeated := [row for row, cells in rows if first_rows.setdefault(cells, row) != row]:
        notes.append(f"{table.place(repeated[0])}: the row repeats another, and both count.")
    if table.guessed_encoding and (odd := [text for text in texts if not text.isascii()]):
        notes.append(f"{table.label}: {quoted(odd[0])} was read as Windows-1252 (`encoding`).")
    return notes
