"""Changes to single keys, such as `--set heat.pipes.P12.length_m=900`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from scenarios.checks.fault import Key
from scenarios.errors import InputError
from scenarios.keys import names_series
from scenarios.loading import shape
from scenarios.loading.draft import Draft, merged, normalised
from scenarios.loading.yaml_text import parse_yaml
from scenarios.readers.spelling import quoted


def parse_overrides(settings: Iterable[str] | None) -> dict[str, Any]:
    """Turn each `dotted.key=value` into an entry. The value is read as in a scenario file."""
    overrides, problems = {}, []
    for setting in settings or ():
        dotted, _, text = (part.strip() for part in setting.partition("="))
        if not dotted or not text:
            problems.append(f"--set {quoted(setting)}: write KEY=VALUE, as in hours=48.")
            continue
        key = tuple(dotted.split("."))
        is_number = shape.holds_number(key) and not names_series(text.replace("−", "-"))
        if shape.holds_text(key) and not is_number and not text.startswith((*"[{'\"", "null")):
            overrides[dotted] = text  # it needs no quotes for a comma, a colon or a #
            continue
        parsed = parse_yaml(text, f"--set {dotted}", at=key)
        problems += parsed.problems
        overrides[dotted] = parsed.value
    if problems:
        raise InputError(*problems)
    return overrides


def apply_overrides(draft: Draft, overrides: Mapping[str, Any]) -> None:
    for dotted, given in overrides.items():
        key = _split(dotted, draft)
        value = normalised(given, key, Path())
        places = {inner: "override" for inner in draft.places if inner[: len(key)] == key}
        places[key] = "override"
        in_list = [n for n in range(1, len(key)) if isinstance(draft.at(key[:n]), list)]
        if not in_list:
            for part in reversed(key):
                value = {part: value}
            draft.overlay(value, places, whole_series=len(key) <= 2)
        elif draft.at(key[: in_list[-1] + 1]) is None or not _is_container(draft.at(key[:-1])):
            count = len(draft.at(key[: in_list[-1]]))
            draft.errors.append(f"{dotted}: no such item. The list has {count}, counted from 0.")
        else:
            old = draft.at(key)
            both = isinstance(old, dict) and isinstance(value, dict)
            draft.put(key, merged(old, value) if both else value)
            draft.places |= places


def _is_container(value: Any) -> bool:
    return isinstance(value, dict | list)


def _split(dotted: str, draft: Draft) -> Key:
    """Split at the dots, except those inside the name of an existing element."""
    key: Key = ()
    parts = dotted.split(".")
    while parts:
        here = draft.at(key)
        known = here if isinstance(here, dict) else {}
        length = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in known), 1)
        key, parts = (*key, ".".join(parts[:length])), parts[length:]
    return key
