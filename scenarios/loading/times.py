"""Times written in a scenario. One without an offset is in the scenario's `timezone`."""

from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from scenarios.errors import InputError
from scenarios.readers.spelling import quoted
from scenarios.readers.times.stamps import EPOCH, parse_stamp


def in_utc(written: datetime, zone: ZoneInfo) -> datetime:
    if written.tzinfo is None:
        early, late = (written.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if early.utcoffset() != late.utcoffset():
            raise InputError(f"{written} falls in a clock change in {zone}. Add its offset.")
        written = early
    return datetime.fromtimestamp(written.timestamp(), UTC)


def written_time(value: Any) -> datetime:
    """With no zone if it was written with none."""
    if isinstance(value, datetime):
        return value
    stamp = parse_stamp(text := str(value))
    days = {stamp.day_first, stamp.month_first} - {None} if stamp else set()
    if not stamp or len(days) != 1:
        fault = "is ambiguous: day or month first?" if days else "is not a time."
        raise InputError(f"{quoted(text)} {fault} Write it like 2024-01-31T14:00Z.")
    wall = EPOCH + timedelta(days=days.pop() or 0, seconds=stamp.clock_s or 0)
    if stamp.offset_s is None:
        return wall
    return (wall - timedelta(seconds=stamp.offset_s)).replace(tzinfo=UTC)
