"""Time zones: what a key or a file says, and wall-clock times through both clock changes."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.readers.spelling import closest, folded, quoted, words
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.titles import clauses, said_of
from scenarios.readers.tables.units import bracketed
from scenarios.readers.times.stamps import DAY_S, EPOCH

_OFFSET = r"(?:(?:UTC|GMT) ?)?([+-])(\d\d?)(?::?([0-5]\d))?"
ZONE_WORDS = ("timezone", "tz", "zeitzone", "zone")
_WITH_SUMMER_TIME: dict[tuple[str, ...], tuple[str, int]] = {
    ("cet", "cest"): ("Europe/Brussels", 1),
    ("mez", "mesz"): ("Europe/Berlin", 1),
    ("eet", "eest"): ("Europe/Athens", 2),
    ("wet", "west"): ("Europe/Lisbon", 0),
    ("gmt", "bst"): ("Europe/London", 0),
    ("est", "edt"): ("America/New_York", -5),
    ("pst", "pdt"): ("America/Los_Angeles", -8),
}


@dataclass(frozen=True)
class StatedZone:
    """What a file says of its zone. A bare `CET` may mean with summer time or without."""

    readings: tuple[tzinfo, ...] = ()
    binding: bool = False  # it leaves no doubt, so it goes before the `timezone` key


def parse_zone(name: str) -> tzinfo:
    name = name.strip().replace("−", "-")
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if (offset := re.fullmatch(_OFFSET, name, re.IGNORECASE)) and int(offset[2]) < 15:
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size if offset[1] == "+" else -size)
    if pair := _WITH_SUMMER_TIME.get(tuple(name.casefold().split("/"))):
        return ZoneInfo(pair[0])
    return named_zone(name)


def named_zone(name: str) -> ZoneInfo:
    try:
        if name != "localtime":  # the machine's own zone would make results depend on it
            return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        pass
    known = sorted(available_timezones() - {"localtime"})
    cities = {zone.rpartition("/")[2]: zone for zone in known}
    match = closest(name, known, 0.8) or cities.get(closest(name, cities, 0.8) or "")
    hint = f"Did you mean {quoted(match)}?" if match else "Examples: UTC, Europe/Berlin."
    if re.fullmatch(_OFFSET, name):
        hint = "Name a region, such as Europe/Berlin, or for UTC+1 all year Etc/GMT-1."
    raise InputError(f"unknown time zone {quoted(name)}. {hint}")


def zone_in(text: str) -> StatedZone:
    """The zone that a header or a title names."""
    said = set(words(text))
    if said & {"local", "lokal", "dst"} or re.search(r"[+-][\d:]+ ?/ ?(UTC)?[+-]\d", text):
        text = re.sub(r"(?i)(UTC|GMT) ?[+-][\d:]+", "", text)  # it holds for part of the year
        said = set(words(text))
    if offset := re.search(r"(?i)(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?", text):
        return StatedZone((parse_zone(offset[0]),), binding=True)
    if region := re.search(r"(Africa|America|Asia|Atlantic|Australia|Europe|Pacific)/[\w/]+", text):
        return StatedZone((named_zone(region[0]),), binding=True)
    for names, (zone, _) in _WITH_SUMMER_TIME.items():
        if said.issuperset(names):
            return StatedZone((ZoneInfo(zone),), binding=True)
    if said & {"utc", "gmt", "zulu"} or folded(text).endswith("utc"):
        return StatedZone((UTC,), binding=True)
    for names, (zone, hours) in _WITH_SUMMER_TIME.items():
        if names[0] in said:
            return StatedZone((ZoneInfo(zone), timezone(timedelta(hours=hours))))
    # The German weather service's name for its times, which are UTC.
    return StatedZone((UTC,) if folded(text) == "messdatum" else ())


def column_zone(table: Table, column: int) -> StatedZone:
    """The zone in a header, or in a title that names the column, as `time in UTC` does."""
    header = table.header[column]
    return zone_in(" ".join([header, *said_of(table, re.escape(header))]))


def stated_zone(table: Table, columns: list[int]) -> StatedZone:
    """The zone in the times' headers, behind the times, or among the facts about the file."""
    if (in_header := zone_in(" ".join(table.header[at] for at in columns))).readings:
        return in_header
    if (in_title := column_zone(table, columns[-1])).binding:
        return in_title
    if (behind := zone_in("".join(bracketed(table.rows[0][columns[-1]])))).binding:
        return behind
    facts = _facts(table)
    if "utcoffsetseconds" in facts:  # it holds all year, whatever zone is named beside it
        seconds = re.sub(r"[.,]0$|[.,\s]", "", facts["utcoffsetseconds"])
        if not re.fullmatch(r"-?[0-5]?\d{1,4}", seconds):
            return StatedZone()
        return StatedZone((timezone(timedelta(seconds=int(seconds))),), binding=True)
    for name in ZONE_WORDS:
        if (found := zone_in(facts.get(name, ""))).readings:
            return found
    # Any other title may speak of something else, such as the time of the export.
    about_times = (t for t in clauses(table) if re.search(r"(?i)(time|date).* (are|in) ", t[:200]))
    named = {zone_in(text).readings for text in about_times} - {()}
    return StatedZone(named.pop() if len(named) == 1 else ())


def _facts(table: Table) -> dict[str, str]:
    """Names with values: side by side or one above the other in the titles, or a zone column."""
    facts: dict[str, str] = {}
    for row, below in zip(table.titles, [*table.titles[1:], []], strict=False):
        if len(row) == len(below) > 2 and not any(cell[:1].isdigit() for cell in row):
            facts |= dict(zip(map(folded, row), below, strict=True))
        elif pair := re.fullmatch(r"(.+?)(?:[:=\t]\s*)+(.+)", "\t".join(row)[:200]):
            facts[folded(pair[1])] = pair[2]
    for at, name in enumerate(map(folded, table.header)):
        if name in ZONE_WORDS and len(set(table.cells(at))) == 1:
            facts[name] = table.rows[0][at]
    return facts


def utc_offsets_s(wall_s: Array, zone: tzinfo) -> Array:
    """The offset of each wall-clock time, listed in order; NaN for a time that clocks skip.

    In the repeated autumn hour, rows count as summer time until the clock steps back.
    """
    days, day_of_row = np.unique(wall_s // DAY_S, return_inverse=True)
    at_midnight = _both_offsets_s(DAY_S * days, zone)
    both = at_midnight[day_of_row]
    # Only the days on which clocks change need a look at each row.
    changes = np.ptp(np.hstack([at_midnight, _both_offsets_s(DAY_S * (days + 1), zone)]), axis=1)
    rows = np.flatnonzero(changes[day_of_row])
    both[rows] = _both_offsets_s(wall_s[rows], zone)
    first, second = both.T
    first[first < second] = np.nan
    latest_s: dict[float, float] = {}
    for row in np.flatnonzero(first > second):
        night = (wall_s[row] + DAY_S / 2) // DAY_S
        if wall_s[row] <= latest_s.get(night, -np.inf):
            first[row], latest_s[night] = second[row], np.inf
        else:
            latest_s[night] = wall_s[row]
    return first


def _both_offsets_s(wall_s: Array, zone: tzinfo) -> Array:
    """[time, 2]: the offset before and after a change, which differ only in the hour it affects."""
    return np.reshape([_folds_s(seconds, zone) for seconds in wall_s.tolist()], (-1, 2))


@lru_cache(maxsize=8192)
def _folds_s(wall_s: float, zone: tzinfo) -> tuple[float, ...]:
    time = EPOCH + timedelta(seconds=wall_s)
    offsets = (zone.utcoffset(time.replace(fold=fold)) for fold in (0, 1))
    return tuple(offset.total_seconds() if offset else 0.0 for offset in offsets)
