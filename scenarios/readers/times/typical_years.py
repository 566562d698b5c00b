"""Typical years, whose months come from different years, laid on the years that are wanted."""

import calendar
from datetime import UTC, date, datetime, timedelta

import numpy as np

from scenarios.arrays import Array, Indices
from scenarios.readers.times.intervals import TimeRange
from scenarios.readers.times.stamps import DAY_S, EPOCH

_MARGIN_S = 3 * DAY_S


def is_typical(days: Array) -> bool:
    """Whether the months follow one another in the calendar, but not in time."""
    months = np.unique(days.astype("datetime64[D]").astype("datetime64[M]")).astype(int)
    return bool((np.diff(np.sort(months % 12)) == 1).all() and (np.diff(months) > 1).any())


def laid_on_years(
    days: Array, year: int | None, run: TimeRange | None
) -> tuple[Indices, Array, str]:
    """The rows to take, by how many seconds to move each, and a note. `days` count from 1970."""
    dates = [EPOCH.date() + timedelta(days=day) for day in days.tolist()]
    years = [year or dates[0].year]
    if run and not year:
        ends_s = run[0] - _MARGIN_S, run[1] + _MARGIN_S
        first, last = (datetime.fromtimestamp(end_s, UTC).year for end_s in ends_s)
        years = list(range(first, last + 1))
    laid = [pair for each in years for pair in _laid_on(each, dates)]
    note = f"its year was laid on {', '.join(map(str, years))} (`year`)."
    if len(laid) > len(years) * len(dates):
        note += " 29 February repeats the day before."
    moves_s = [(new - dates[row]).total_seconds() for row, new in laid]
    return np.array([row for row, _ in laid], dtype=int), np.array(moves_s), note


def _laid_on(year: int, dates: list[date]) -> list[tuple[int, date]]:
    has_leap_day = any((each.month, each.day) == (2, 29) for each in dates)
    laid = []
    for row, each in enumerate(dates):
        day = (each.month, each.day)
        if day != (2, 29) or calendar.isleap(year):
            laid.append((row, each.replace(year=year)))
        if day == (2, 28) and calendar.isleap(year) and not has_leap_day:
            laid.append((row, date(year, 2, 29)))
    return laid
