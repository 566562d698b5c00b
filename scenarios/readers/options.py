"""The keys with which a scenario names a file and says how to read it."""

from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, Field, NonNegativeFloat, PositiveInt

from scenarios.keys import Model, Name


class TableFile(Model):
    """A CSV, TSV, xlsx or EPW file. What is not stated is taken from the file."""

    file: Name
    """Path, relative to the scenario file that names it."""
    sheet: Name | None = None
    """Sheet of a workbook. None means the one that has the columns."""
    encoding: Name | None = None
    """Code page of a text file that is not Unicode, such as `cp1251`."""
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    """The character between cells."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. It settles numbers such as `11.821`."""
    where: dict[Name, str | tuple[str, ...]] = Field(default={})
    """Keeps the rows whose cell in each named column is the value, or one of the values.
    `*` stands for any text."""


class SeriesFile(TableFile):
    """A series in a column of a file."""

    column: Name
    """Header of the values, or their position, as in `"#3"`."""
    forecast_column: Name | None = None
    """Header of a recorded forecast of the values."""
    unit: Name | None = None
    """Unit of the numbers in the file, such as `kW`, `MWh` (per interval), `K` or `°F`.
    None means the unit that the file states, or else MW, °C or price per MWh."""
    running_total: bool = False
    """Whether the numbers are readings of an energy meter's register. Their differences count."""
    timezone: Name | None = None
    """Zone of the times where the file states none: `UTC`, `Europe/Berlin`, `UTC+01:00`."""
    time_column: Name | tuple[Name, ...] | None = None
    """Header of the times, or the headers of the date and of the time of day."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a time marks. None means `end` where the header says so or
    periods are numbered from 1, and else `start`."""
    max_gap_hours: NonNegativeFloat = 3.0
    """Longest gap that is filled by a straight line."""
    missing: tuple[str, ...] = ()
    """Further marks of a missing value, such as `9999`."""
    year: Annotated[int, Field(ge=1900, le=2200)] | None = None
    """Year on which to lay the file's days. None lays a typical year on the run's."""
    start: AwareDatetime | None = None
    """Start of the first row, for a file with no times."""
    step_s: PositiveInt | None = None
    """Length of each row, for a file with no times or with numbered periods."""


class ArchiveFile(Model):
    """An archive of a series' forecasts: a row for each time of issue and time that is foretold."""

    forecast_file: Name | None = None
    """Path of the archive, which then holds the `forecast_column`."""
    issued_column: Name | None = None
    """Header of the times of issue."""


class ElementFile(TableFile):
    """A table of elements in a file, one to a row. Entries beside these keys merge over it."""

    columns: dict[Name, Name] = Field(default={})
    """The header that holds each key, and `name`. A header that spells its key needs no entry."""
    units: dict[Name, Name] = Field(default={})
    """Unit of each key's numbers in the file. Without an entry it is the unit in the header,
    or else the key's own."""
    defaults: dict[Name, Any] = Field(default={})
    """Values for keys that have no column, and for empty cells."""


class GridFile(Model):
    """An imported grid. Entries under `lines`, `loads` and `generators` merge over it."""

    file: Name | None = None
    """A MATPOWER case (`.m`, `.mat`) or a pandapower network (`.json`)."""
    case: Name | None = None
    """In place of `file`, one of pandapower's bundled cases, such as `case300`."""
    load_series: Name | None = None
    """A series of the total load in MW, shared among the buses in the file's proportions.
    None keeps the file's loads constant."""
    with_generators: bool = True
    """Whether to import the generators."""
    generator_defaults: dict[Name, Any] = Field(default={})
    """Values for keys that the file does not give a generator, such as ramps and CO₂."""
