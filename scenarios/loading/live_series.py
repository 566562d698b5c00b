"""Series as a plant in operation keeps them: files that move on, whatever the scenario's start."""

from datetime import datetime

from scenarios.loading import files
from scenarios.loading.draft import Draft, names_file
from scenarios.readers.tables.table import TableReader
from scenarios.schema import OUTDOOR

_ONLY_OF_SERIES = ("forecast_column", "forecast_file", "issued_column", "errors", "year")


def read_series_around(draft: Draft, reader: TableReader, time: datetime) -> None:
    """Each file gives its unbroken stretch at this time. Listed values keep their own clock."""
    series = draft.data.get("series")
    if isinstance(series, dict):
        for entry in series.values():
            if isinstance(entry, dict) and not names_file(entry):
                entry["start"] = entry.get("start") or draft.data["start"]
        _meter_the_weather(draft, series.get(OUTDOOR))
    stated = {key: value for key, value in draft.data.items() if key in ("start", "hours")}
    draft.data |= {"start": time, "hours": 0}
    files.read_all_series(draft, reader)
    del draft.data["hours"]
    draft.data |= stated


def _meter_the_weather(draft: Draft, outdoor: object) -> None:
    """What was measured ends now, and must not cut the forecast beside it short."""
    meters = draft.data.get("meters")
    if not (isinstance(outdoor, dict) and isinstance(meters, dict) and names_file(outdoor)):
        return
    if outdoor.get("forecast_column") and not outdoor.get("forecast_file") and "column" in outdoor:
        measured = {key: value for key, value in outdoor.items() if key not in _ONLY_OF_SERIES}
        what = {"kind": "series", "element": OUTDOOR, "variable": "value"}
        meters.setdefault(f"series {OUTDOOR}", measured | what)
        outdoor["column"] = outdoor["forecast_column"]
