"""EnergyPlus weather files: fixed columns, hours 1 to 24, and months from different years."""

from datetime import UTC, datetime

import numpy as np

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.readers.options import SeriesFile
from scenarios.readers.spelling import folded
from scenarios.readers.tables.sheets import Sheet
from scenarios.readers.tables.table import Table

# By position: the header, its mark for a missing value, and its names in other tools.
_FIELDS = {
    6: ("Dry Bulb Temperature [°C]", "99.9", "drybulb drybulbc tempair temperature temp tdb"),
    7: ("Dew Point Temperature [°C]", "99.9", "dewpoint tempdew"),
    8: ("Relative Humidity", "999", "rh"),
    9: ("Atmospheric Station Pressure", "999999", "atmosphericpressure pressure"),
    13: ("Global Horizontal Radiation", "9999", "ghi"),
    14: ("Direct Normal Radiation", "9999", "dni"),
    15: ("Diffuse Horizontal Radiation", "9999", "dhi"),
    20: ("Wind Direction", "999", ""),
    21: ("Wind Speed", "999", ""),
}
_WIDTH = max(_FIELDS) + 1


def is_epw(sheet: Sheet) -> bool:
    firsts = [row[0].upper() for row in sheet.rows[:10]]
    return firsts[0] == "LOCATION" and "DATA PERIODS" in firsts


def epw_table(sheet: Sheet, options: SeriesFile) -> tuple[Table, SeriesFile]:
    """The table under a header of its own, and the options that name its column."""
    first = [row[0].upper() for row in sheet.rows[:10]].index("DATA PERIODS") + 1
    header = [_FIELDS[at][0] if at in _FIELDS else "" for at in range(_WIDTH)]
    rows = [(row + [""] * _WIDTH)[:_WIDTH] for row in sheet.rows[first:]]
    if not rows:
        raise InputError(f"{options.file}: there are no rows under the header.")
    table = Table(options.file, options, header, rows, sheet.lines[first:], sheet.rows[:first], ",")
    known = (
        name for name, _, others in _FIELDS.values() if folded(options.column) in others.split()
    )
    column = next(known, options.column)
    marks = [_FIELDS[at][1] for at in [table.column(column)] if at in _FIELDS]
    return table, options.model_copy(
        update={"column": column, "missing": (*options.missing, *marks)}
    )


def epw_starts_s(table: Table) -> tuple[Array, float]:
    """The start of each row in the file's standard time, and that time's offset from UTC."""
    try:
        offset_s = 3600 * float(table.titles[0][8])
        step_s = 3600 // int(table.titles[-1][2])
        if not abs(offset_s) < 86_400 or step_s <= 0:
            raise ValueError
    except (ValueError, IndexError, ZeroDivisionError):
        raise InputError(
            f"{table.label}: LOCATION lacks the time zone, or DATA PERIODS the rows per hour."
        ) from None
    dates = (_date(table, row, step_s) for row in range(len(table.rows)))
    return np.array([date.timestamp() for date in dates]), offset_s


def _date(table: Table, row: int, step_s: int) -> datetime:
    try:
        year, month, day, hour, minute = map(int, table.rows[row][:5])
        minute = minute - step_s // 60 if step_s < 3600 else 0
        return datetime(year, month, day, hour - 1, minute, tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"{table.place(row)}: the row does not begin with year, month, day, hour (1 to 24) "
            "and minute."
        ) from None
