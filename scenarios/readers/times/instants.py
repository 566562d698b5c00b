"""From times as they were written to instants in UTC."""

import re
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from scenarios.arrays import Array, Indices, Mask
from scenarios.errors import InputError
from scenarios.readers.options import SeriesFile
from scenarios.readers.spelling import folded, quoted
from scenarios.readers.times.stamps import DAY_S, spelled
from scenarios.readers.times.written_times import WrittenTimes
from scenarios.readers.times.zones import parse_zone, utc_offsets_s


@dataclass(frozen=True)
class Instants:
    seconds: Array  # since 1970 in UTC; NaN for an empty row in the hour that clocks skip
    wall_s: Array  # as the clocks showed them
    lengths_s: Array  # NaN where the file gives no end
    zoned: bool  # the file leaves no doubt about its zone
    notes: list[str]


def read_instants(
    times: WrittenTimes, options: SeriesFile, empty: Mask, values: Array | None = None
) -> Instants:
    """`empty` tells the rows that have no value. `values` may show that a row is only a copy."""
    notes: list[str] = []
    reading = _day_or_month_first(times, options.day_first, notes)
    wall_s = times.days[reading] * DAY_S + times.clock_s
    lengths_s = _lengths_s(wall_s, times.ends_s[reading])
    if (wall_s % 60 == 1).all():  # from 00:00:01, so as not to share a second with the row before
        wall_s -= 1
    if not np.isnan(times.offset_s).any():
        return Instants(wall_s - times.offset_s, wall_s, lengths_s, True, notes)
    seconds = _in_utc(times, options, wall_s, empty, values, notes)
    return Instants(seconds, wall_s, lengths_s, times.zone.binding, notes)


def _lengths_s(wall_s: Array, ends_s: Array) -> Array:
    """An end may be the last second, minute or day that still belongs to its row."""
    order = np.argsort(wall_s, kind="stable")
    slack_s = np.median(wall_s[order][1:] - ends_s[order][:-1]) if len(order) > 1 else 0
    lengths_s = ends_s - wall_s + (slack_s if slack_s in (1, 60, DAY_S) else 0)
    # Ends that do not meet the next start mean something else, such as a forecast's reach.
    return np.where((lengths_s > 0) & (slack_s in (0, 1, 60, DAY_S)), lengths_s, np.nan)


def _in_utc(
    times: WrittenTimes,
    options: SeriesFile,
    wall_s: Array,
    empty: Mask,
    values: Array | None,
    notes: list[str],
) -> Array:
    own_s = times.offset_s
    zones = _zones(times, options, wall_s, notes)
    # Some files stamp an interval's end by the clock that ran during it: 02:00 before a change.
    shifts_s: list[Array | int] = [0, _usual_step_s(wall_s)] if times.mark_ends else [0]
    # Numbered periods may go on counting from midnight, whatever the clocks do.
    shifts_s += [times.clock_s] if times.numbered else []
    readings = []
    for zone in zones:
        offsets_s = [_offsets_s(wall_s - shift_s, zone) for shift_s in shifts_s]
        tried = [wall_s - np.where(np.isnan(own_s), offset_s, own_s) for offset_s in offsets_s]
        readings.append(min(tried, key=lambda seconds: _irregularity(seconds, empty)))
    scores = [_irregularity(seconds, empty) for seconds in readings]
    if (
        len(zones) > 1
        and scores[0] == scores[1]
        and not np.array_equal(readings[0], readings[1], equal_nan=True)
    ):
        raise InputError(
            f"{times.table.label}: its time zone is ambiguous: with summer time or without? "
            f"Set `timezone` to {zones[0]} or to {zones[1]}."
        )
    best = scores.index(min(scores))
    if len(skipped := np.flatnonzero(np.isnan(readings[best]) & ~empty)):
        place = f"{times.table.place(skipped[0])}: {spelled(wall_s[skipped[0]])}"
        fault = f"{place} does not exist in {zones[best]}, where clocks went forward."
        if values is None or not _repeat_the_next_hour(skipped, wall_s, values):
            raise InputError(
                f"{fault} If the times are local, delete that hour's rows. If the file ignores "
                "summer time, set `timezone` to UTC or to a fixed offset such as UTC+01:00."
            )
        notes.append(f"{fault} That hour only repeats the next, and was left out.")
    if not options.timezone and not times.zone.binding:
        notes.append(f"{times.table.label}: its times were read as {zones[best]} (`timezone`).")
    return readings[best]


def _repeat_the_next_hour(rows: Indices, wall_s: Array, values: Array) -> bool:
    """As where every day must have as many rows. One value that repeats may be chance."""
    by_time = dict(zip(wall_s.tolist(), values.tolist(), strict=True))
    later = [by_time.get(time_s + 3600) for time_s in wall_s[rows].tolist()]
    return later == values[rows].tolist() and len(set(later)) > 1


def _day_or_month_first(times: WrittenTimes, day_first: bool | None, notes: list[str]) -> int:
    """0 or 1."""
    by_day, by_month = readings = times.days * DAY_S + times.clock_s
    header = folded(times.table.header[times.columns[0]])
    if day_first is None and (order := re.search("ddmm|mmddy", header)):
        day_first = order[0] == "ddmm"
    if day_first is None:
        day_first = bool(np.isnan(by_day).sum() <= np.isnan(by_month).sum())
        if not np.isnan(readings).any() and (by_day != by_month).any():
            # Read the wrong way round, midnight jumps by a month.
            leaps = [np.diff(np.unique(s)).max(initial=0) > 27 * DAY_S for s in readings]
            if leaps[0] == leaps[1] or _usual_step_s(by_day) >= DAY_S:
                row = int(np.argmax(by_day != by_month))
                raise InputError(
                    f"{times.table.place(row)}: the date {_written(times, row)} is ambiguous: "
                    "day or month first? Set `day_first` to true or false."
                )
            day_first = not leaps[0]
            notes.append(
                f"{times.table.label}: dates were read {'day' if day_first else 'month'} first, "
                "since only then do the rows follow one another (`day_first`)."
            )
    wall_s = by_day if day_first else by_month
    if len(bad := np.flatnonzero(np.isnan(wall_s))):
        raise InputError(
            f"{times.table.place(bad[0])}: {_written(times, bad[0])} is no date with the "
            f"{'day' if day_first else 'month'} first. Mend it, or set `day_first`."
        )
    return int(not day_first)


def _written(times: WrittenTimes, row: int) -> str:
    return quoted(" ".join(times.table.rows[row][at] for at in times.columns))


def _zones(
    times: WrittenTimes, options: SeriesFile, wall_s: Array, notes: list[str]
) -> tuple[tzinfo, ...]:
    stated = times.zone
    if not options.timezone:
        if not stated.readings:
            row = int(np.isnan(times.offset_s).argmax())
            raise InputError(
                f"{times.table.place(row)}: {_written(times, row)} has no time zone, and the file "
                "names none. Set `timezone`, such as UTC or Europe/Berlin."
            )
        return stated.readings
    given = parse_zone(options.timezone)
    own = stated.readings
    if own and not any(
        np.array_equal(_offsets_s(wall_s, z), _offsets_s(wall_s, given), equal_nan=True)
        for z in own
    ):
        outcome = "was not used" if stated.binding else "was used all the same"
        notes.append(
            f"{times.table.label}: the file says that its times are in {own[0]}; "
            f"`timezone` ({options.timezone}) {outcome}."
        )
    return own if stated.binding else (given,)


def _offsets_s(wall_s: Array, zone: tzinfo) -> Array:
    newest_first = np.sign(np.diff(wall_s)).sum() < 0
    return utc_offsets_s(wall_s[::-1], zone)[::-1] if newest_first else utc_offsets_s(wall_s, zone)


def _usual_step_s(seconds: Array) -> int:
    steps_s = np.diff(np.unique(seconds))
    return int(np.median(steps_s)) if len(steps_s) else DAY_S


def _irregularity(seconds: Array, empty: Mask) -> tuple[int, int]:
    steps_s = np.diff(np.sort(seconds[~np.isnan(seconds)]))
    uneven = (steps_s != np.median(steps_s)).sum() if len(steps_s) else 0
    return int((np.isnan(seconds) & ~empty).sum()), int(uneven)
