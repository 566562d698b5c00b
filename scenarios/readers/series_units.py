"""Which unit a series is in, and its conversion to MW, °C or a price per MWh."""

import re
from bisect import bisect

import numpy as np

from scenarios.errors import InputError
from scenarios.readers.options import SeriesFile
from scenarios.readers.spelling import quoted, suggestion
from scenarios.readers.tables import units
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.titles import UNIT_HEADER, unit_in_heading, unit_in_titles
from scenarios.readers.tables.units import UnitOfMeasure
from scenarios.readers.times.intervals import Staircase

_BASE_UNITS = {
    units.POWER: "MW",
    units.ENERGY: "MW",
    units.TEMPERATURE: "°C",
    units.PRICE: "a price per MWh",
}
_NUMBER = re.compile(r"-?\d{1,7}([.,]\d+){0,2}(?<!\.\d\d\.\d{4})")  # but no date or meter's number
# But for a rating, as in `Wind 3MW`.
_UNIT_LIKE = re.compile(r"(?i)(?<![^\W_])(1000)?([kmg]wh?|\w*btu|therms?|[km]cal)(?![^\W_])")


def column_units(
    table: Table,
    columns: list[int],
    in_cells: list[UnitOfMeasure | None],
    options: SeriesFile,
    rescaled: bool,
    notes: list[str],
) -> list[UnitOfMeasure | None]:
    """The unit of each column. A forecast with none of its own has that of the values."""
    label, headers = table.label, [table.header[at] for at in columns]
    pairs = zip(in_cells, headers, strict=True)
    found = [unit or units.split_unit(header)[1] for unit, header in pairs]
    if not options.unit:
        pairs_at = zip(found, columns, strict=True)
        found = [unit or _unit_elsewhere(table, at, rescaled, notes) for unit, at in pairs_at]
    chosen = [unit if unit and unit.quantity in _BASE_UNITS else None for unit in found]
    chosen = [unit or chosen[0] for unit in chosen]
    if options.unit:
        given = units.parse_unit(options.unit)
        if not given or given.quantity not in _BASE_UNITS:
            hint = suggestion(options.unit, units.labels(*_BASE_UNITS))
            raise InputError(f"{label}: {quoted(options.unit)} is no `unit` of a series. {hint}")
        if chosen[0] and chosen[0] != given and chosen[0].quantity != units.PRICE:
            notes.append(
                f"{label}: {quoted(headers[0])} was read as {given.label}, as `unit` says, "
                f"though the file says {chosen[0].label}."
            )
        return [given] * len(found)
    for header, unit in zip(headers, chosen, strict=True):
        if odd := units.unknown_unit(header):
            raise InputError(
                f"{label}: the unit {quoted(odd)} is unknown. Set `unit`, and `scale` if needed."
            )
        if unit and (unit.factor != 1 or unit.offset or unit.quantity == units.ENERGY):
            per = " per interval" * (unit.quantity == units.ENERGY and not options.running_total)
            notes.append(
                f"{label}: {quoted(header)} was converted from {unit.label}{per} "
                f"to {_BASE_UNITS[unit.quantity]}."
            )
        elif not unit and _UNIT_LIKE.search(header):
            notes.append(f"{label}: {quoted(header)} was not converted (`unit`, `scale`).")
    return chosen


def _unit_elsewhere(
    table: Table, column: int, rescaled: bool, notes: list[str]
) -> UnitOfMeasure | None:
    """In a column of units, or above the table. A `scale` is likely to be meant for it."""
    unit = unit_in_titles(table, column)
    numeric = table.shared(_numeric_columns)
    after = next(iter(numeric[(later := bisect(numeric, column)) : later + 1]), len(table.header))
    before = range(column) if min(numeric[:1], default=column) >= column else ()
    for at in (*range(column + 1, after), *before):
        if not unit and UNIT_HEADER.fullmatch(table.header[at]):
            stated = {units.parse_unit(cell) for cell in set(table.cells(at))} - {None}
            if len(stated) > 1:
                raise InputError(
                    f"{table.label}: {quoted(table.header[at])} changes from row to row. "
                    "Keep the rows of one unit with `where`."
                )
            unit = next(iter(stated), None)
    is_sure = bool(unit) or len(numeric) < 2
    unit = unit or table.shared(unit_in_heading)
    if unit and (rescaled or not is_sure):
        notes.append(f"{table.label}: the file names {unit.label}, which was not applied (`unit`).")
        return None
    return unit


def _numeric_columns(table: Table) -> list[int]:
    return [at for at, cell in enumerate(table.rows[0]) if _NUMBER.fullmatch(cell)]


def converted(stairs: Staircase, by_column: list[UnitOfMeasure | None]) -> Staircase:
    hours = np.diff(stairs.edges_s) / 3600
    columns = [
        unit.to_base(values) / (hours if unit.quantity == units.ENERGY else 1) if unit else values
        for values, unit in zip(stairs.values.T, by_column, strict=True)
    ]
    return Staircase(stairs.edges_s, np.column_stack(columns))
