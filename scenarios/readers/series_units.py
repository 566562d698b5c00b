"""Which unit a series is in, and its conversion to MW, °C or a price per MWh."""

import re

import numpy as np

from scenarios.errors import InputError
from scenarios.readers.options import SeriesFile
from scenarios.readers.spelling import quoted, suggestion
from scenarios.readers.tables import units
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.titles import unit_in_titles
from scenarios.readers.tables.units import UnitOfMeasure
from scenarios.readers.times.intervals import Staircase

_BASE_UNITS = {
    units.POWER: "MW",
    units.ENERGY: "MW",
    units.TEMPERATURE: "°C",
    units.PRICE: "a price per MWh",
}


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
    in_titles = [unit_in_titles(table, at) for at in columns]
    if not rescaled:  # or else `scale` is likely to do what the title asks
        found = [unit or other for unit, other in zip(found, in_titles, strict=True)]
    elif in_titles[0] and not found[0] and not options.unit:
        notes.append(f"{label}: its title says {in_titles[0].label}; only `scale` was applied.")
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
        elif not unit and re.search(r"(?<![\d.])10+ ?[kMG]W", header):
            notes.append(f"{label}: {quoted(header)} was not converted (`unit`, `scale`).")
    return chosen


def converted(stairs: Staircase, by_column: list[UnitOfMeasure | None]) -> Staircase:
    hours = np.diff(stairs.edges_s) / 3600
    columns = [
        unit.to_base(values) / (hours if unit.quantity == units.ENERGY else 1) if unit else values
        for values, unit in zip(stairs.values.T, by_column, strict=True)
    ]
    return Staircase(stairs.edges_s, np.column_stack(columns))
