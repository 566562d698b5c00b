"""Dates and times of day in their usual spellings, as seconds on the wall clock."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import lru_cache

DAY_S = 86_400
EPOCH = datetime(1970, 1, 1)

_MONTHS = (
    "jan ene gen", "feb fev fév", "mar mär mrz maa mrt", "apr avr abr",
    "may mai maj mei mag", "jun juin giu", "jul juil lug", "aug aoû aou ago",
    "sep set", "oct okt ott out", "nov", "dec dez déc dic des",
)  # fmt: skip
_OFFSETS_H = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1}
_OFFSETS_H |= {"CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CDT": -5}
_OFFSETS_H |= {"MST": -7, "MDT": -6, "PST": -8, "PDT": -7}

_NAME = r"(?P<m>[^\W\d_]{3,10})\.?"
_DATES = [
    re.compile(r"(?:[^\W\d_]{2,10}\.?,? +)??" + pattern)  # perhaps after a weekday
    for pattern in (
        r"(?P<y>\d{4})[-/.年] ?(?P<m>\d\d?)[-/.月] ?(?P<d>\d\d?)(?!\d)[日.]?",
        r"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)[-/.] ?(?P<y>\d{4}|\d\d)(?!\d)\.?",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}[-/, ]*(?P<y>\d{{4}}|\d\d)(?!\d)",
        rf"{_NAME}[- ](?P<d>\d\d?)(?:st|nd|rd|th)?[-, ]+(?P<y>\d{{4}})",
        rf"(?P<y>\d{{4}})[- ]{_NAME}[- ](?P<d>\d\d?)",
        r"(?P<y>(?:19|20|21)\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)",
    )
]
_CLOCK = re.compile(
    r"(?i)[\sT_,:;-]*(?:klo?\.? ?)?(?P<h>\d\d?)"
    r"(?:[:.h]?(?P<min>\d\d)(?:[:.]?(?P<s>\d\d(?:[.,]\d+)?))?)?"
    r"(?: ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h))?"
)
_ZONE = re.compile(
    r" ?\(?(?P<name>[A-Z]{1,4})?(?: ?(?P<sign>[+-])(?P<h>\d\d?)(?::?(?P<min>\d\d))?)?\)?"
    r"(?:\[[\w/+-]+\])?(?P<range>(?: ?[–/] ?| - ?|-| to | bis )\w.*)?"
)

_DAY_ZERO = re.compile(r"^(?:1899-12-3[01]|3[01][./]12[./]1899|12/3[01]/1899)[ T]")
_HALVES = {"上午": "AM", "午前": "AM", "오전": "AM", "下午": "PM", "午後": "PM", "오후": "PM"}


@dataclass(frozen=True, slots=True)
class Stamp:
    """A time as it was written. Of a range, only the start is kept."""

    day_first: int | None  # days since 1970 if the day comes first; None if there is no such date
    month_first: int | None
    clock_s: int | None = None
    offset_s: int | None = None


def parse_cells(cells: list[str]) -> Stamp | None:
    """From a time; a date and a time of day; or year, month, day, hour and minute."""
    if len(cells) > 2:
        clock = ":".join(cell.removesuffix(".0").zfill(2) for cell in cells[3:])
        cells = ["-".join(cell.removesuffix(".0") for cell in cells[:3]), clock][: len(cells) - 2]
    stamp = parse_stamp(cells[0]) or parse_serial(cells[0])
    if not stamp or len(cells) == 1:
        return stamp
    clock_text = re.sub(r"^(\d\d?)\.0$", r"\1", cells[1])
    found = parse_clock(clock_text.zfill(4) if re.fullmatch(r"\d{3}", clock_text) else clock_text)
    return replace(stamp, clock_s=found[0], offset_s=found[1]) if found else None


def parse_stamp(text: str) -> Stamp | None:
    text = _tidy(text)
    for spelling, pattern in enumerate(_DATES):
        if found := pattern.match(text):
            days = _days(spelling, found[0])
            if days == (None, None):
                return None
            rest = text[found.end() :]
            if not rest or (rest.startswith(" - ") and any(p.fullmatch(rest, 3) for p in _DATES)):
                return Stamp(*days)
            clock = parse_clock(rest)
            return Stamp(*days, *clock) if clock else None
    return None


@lru_cache(maxsize=4096)
def parse_clock(text: str) -> tuple[int, int | None] | None:
    """Seconds since midnight, and the UTC offset if one is written."""
    text = re.sub(r"(?<=2)[AB]:", ":", _tidy(text))  # 2A and 2B are the autumn's repeated hour
    clock = _CLOCK.match(text)
    zone = _ZONE.fullmatch(text, clock.end()) if clock else None
    if not clock or not zone:
        return None
    hour, minute = int(clock["h"]), int(clock["min"] or 0)
    second = round(float((clock["s"] or "0").replace(",", ".")))
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if clock["half"] in "pP" else 0)
    clock_s = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 60 or clock_s > DAY_S:
        return None
    if zone["sign"]:
        offset_s = 3600 * int(zone["h"]) + 60 * int(zone["min"] or 0)
        return clock_s, offset_s if zone["sign"] == "+" else -offset_s
    if zone["name"] and zone["name"] not in (*_OFFSETS_H, "CST", "DST"):  # those two give no offset
        return None
    return clock_s, 3600 * _OFFSETS_H[zone["name"]] if zone["name"] in _OFFSETS_H else None


def parse_offset_s(text: str) -> int | None:
    """A zone on its own: `EDT`, `UTC`, `+01:00`."""
    found = parse_clock(f"00:00:00 {text}") if len(text) < 12 else None
    return found[1] if found else None


def parse_serial(text: str) -> Stamp | None:
    """A spreadsheet's count of days, or Unix time in seconds, or in down to nanoseconds."""
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        seconds = (float(text.replace(",", ".")) - 25_569) * DAY_S
        minute_s = 60 * round(seconds / 60)  # four decimals are good to five seconds
        days, clock_s = divmod(minute_s if abs(seconds - minute_s) < 5 else round(seconds), DAY_S)
        return Stamp(days, days, clock_s if clock_s or len(text) > 5 else None)
    if unix := re.fullmatch(r"(\d{9}|1[0-8]\d{8})(\d{3}){0,3}(\.\d*)?", text):
        days, clock_s = divmod(int(unix[1]), DAY_S)
        return Stamp(days, days, clock_s, 0)
    return None


def spelled(seconds: float) -> str:
    return f"{EPOCH + timedelta(seconds=float(seconds)):%Y-%m-%d %H:%M}"


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
        text = re.sub(r"(?<=\d)[時时시] ?(\d\d)[分분]", r":\1", text)
        text = re.sub(
            f"({'|'.join(_HALVES)}) ?([\\d:]+)", lambda m: f"{m[2]} {_HALVES[m[1]]}", text
        )
    if text.endswith(".0") and text[:-2].isdigit():  # 2024013114.0, from a column of numbers
        return text[:-2]
    # A spreadsheet or database puts a bare time of day on its own day zero.
    return _DAY_ZERO.sub("", " ".join(text.split()))


@lru_cache(maxsize=4096)
def _days(spelling: int, text: str) -> tuple[int | None, int | None]:
    parts = found.groupdict() if (found := _DATES[spelling].match(text)) else {}
    year = int(parts["y"])
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    if "a" in parts:
        first, second = int(parts["a"]), int(parts["b"])
        day_first = _day_number(year, second, first)
        # Nobody who puts the month first writes dots.
        return day_first, day_first if parts["mark"] == "." else _day_number(year, first, second)
    month = parts["m"].casefold()
    named = (n for n, names in enumerate(_MONTHS, 1) if month.startswith((*names.split(),)))
    days = _day_number(year, int(month) if month.isdigit() else next(named, 0), int(parts["d"]))
    return days, days


def _day_number(year: int, month: int, day: int) -> int | None:
    with suppress(ValueError):
        if 1800 <= year <= 2200:
            return (date(year, month, day) - EPOCH.date()).days
    return None
