"""One pass over a draft that drops nulls, reads times, and finds unknown keys."""

from datetime import datetime
from types import NoneType
from typing import Any
from zoneinfo import ZoneInfo

from scenarios.checks.fault import Fault, Key
from scenarios.errors import InputError
from scenarios.loading import shape
from scenarios.loading.draft import Draft, Mark
from scenarios.loading.messages import unknown_key
from scenarios.loading.times import in_utc, written_time
from scenarios.readers.spelling import closest
from scenarios.readers.times.zones import named_zone

_LARGEST = 1e15


def scenario_zone(draft: Draft) -> ZoneInfo:
    name = draft.data.get("timezone")
    try:
        return named_zone(name if isinstance(name, str) else "UTC")
    except InputError as error:
        draft.refuse(("timezone",), *error.problems)
        draft.data["timezone"] = "UTC"
        return ZoneInfo("UTC")


def tidied(value: Any, key: Key, draft: Draft, zone: ZoneInfo) -> Any:
    """`Mark.REMOVED` comes back for a value that is to be left out."""
    if isinstance(value, dict) and shape.holds_keys(key):
        return _tidied_keys(value, key, draft, zone)
    if isinstance(value, list) and shape.holds_keys((*key, "0")):
        items = (tidied(item, (*key, str(at)), draft, zone) for at, item in enumerate(value))
        return [item for item in items if item is not Mark.REMOVED]
    if value is None or value is Mark.REMOVED:
        return None if NoneType in shape.types_at(key) else Mark.REMOVED
    try:
        if isinstance(value, int | float) and _LARGEST < abs(value) < float("inf"):
            raise InputError(f"the number is beyond the limit of {_LARGEST:g}.")
        if key[-1] == "start" and shape.holds_time(key):
            return _instant(value, key, draft, zone)
        return 1 if key == ("format_version",) and value == "1" else value
    except InputError as error:
        draft.refuse(key, *error.problems)
        return Mark.REMOVED


def _instant(value: Any, key: Key, draft: Draft, zone: ZoneInfo) -> datetime:
    written = written_time(value)
    if written.tzinfo is None and not isinstance(draft.data.get("timezone"), str):
        text = "it has no time zone, and was read as UTC. Add Z or an offset, or set `timezone`."
        draft.notes.append(str(Fault(key, text)))
    return in_utc(written, zone)


def _tidied_keys(entries: dict[str, Any], key: Key, draft: Draft, zone: ZoneInfo) -> dict[str, Any]:
    fields = shape.fields_at(key)
    tidy = {}
    for name, value in entries.items():
        if fields and name not in fields:
            draft.complain((*key, name), unknown_key((*key, name), fields))
            # Reading on under the likeliest key saves a second message about the same slip.
            meant = closest(name, fields)
            if not meant or meant in entries:
                continue
            draft.damaged.add((*key, meant))
            name = meant
        elif not fields and value is None:
            match = closest(name, (other for other in entries if other != name))
            hint = f" Did you mean {match!r}?" if match else ""
            draft.complain((*key, name), f"there is no such entry to remove.{hint}")
        if (item := tidied(value, (*key, name), draft, zone)) is not Mark.REMOVED:
            tidy[name] = item
    return tidy
