"""A user's controller across a checkpoint: its state kept exactly, and what is lost named."""

import random
import zlib
from collections import OrderedDict, deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from controllers.interface import Controller
from controllers.plugins.fingerprint import globals_of, is_users
from scenarios.schema import System
from simulators.signals import Saved

_TAG = "__twin__"
_PLAIN = {str, int, float, bool, type(None)}
_CONTAINERS = {"dict": dict, "OrderedDict": OrderedDict, "tuple": tuple}
_SAMPLED_ITEMS, _SAMPLED_NUMBERS, _DEPTH = 8, 4096, 4


def saved(controller: Any, state: Any) -> Saved:
    """With its `state` encoded, since JSON would turn keys into text and tuples into lists."""
    changed: set[str] = set()
    content = _encoded(state, changed)
    return {
        _TAG: "state",
        "state": content,
        "changed": sorted(changed),
        "marks": _marks(controller),
    }


def state_in(stored: Any) -> Any:
    return _decoded(stored["state"]) if _is_tagged(stored) else stored


def losses(controller: Any, stored: Any) -> Iterator[str]:
    """How a controller that has restored its state differs from the one that saved it."""
    if not _is_tagged(stored):
        if stored or _marks(controller):
            yield "an earlier release saved its state, with every key as text and no check"
        return
    if stored["changed"]:
        yield f"its state comes back without the types {', '.join(stored['changed'])}"
    marks = _marks(controller)
    hooks = "save_state and restore_state"
    if lost := [name for name, mark in stored["marks"].items() if marks.get(name) != mark]:
        yield f"its {hooks} did not bring back {', '.join(lost[:5])}"
    elif not _has_hooks(controller):
        unseen = [name for name, mark in marks.items() if "?" in mark]
        if unseen or state_in(stored):
            yield f"it lacks {hooks}, so {', '.join(unseen[:5]) or 'it'} begins afresh"


def _has_hooks(controller: Any) -> bool:
    own = getattr(type(controller), "restore_state", Controller.restore_state)
    return own is not Controller.restore_state


def _is_tagged(stored: Any) -> bool:
    return isinstance(stored, dict) and _TAG in stored


def _encoded(value: Any, changed: set[str]) -> Any:
    """Adds to `changed` the types that come back as the dict, list or number that they extend."""
    kind = type(value)
    if kind in _PLAIN or kind is np.float64:
        return value
    if kind is not list and kind not in _CONTAINERS.values():
        changed.add(kind.__name__)
    if isinstance(value, list):
        is_flat = _PLAIN.issuperset(map(type, value))
        return value if is_flat else [_encoded(item, changed) for item in value]
    if isinstance(value, tuple):
        return {_TAG: "tuple", "items": _encoded(list(value), changed)}
    if isinstance(value, dict):
        pairs = [[_encoded(part, changed) for part in pair] for pair in value.items()]
        return {_TAG: "OrderedDict" if kind is OrderedDict else "dict", "items": pairs}
    return value


def _decoded(content: Any) -> Any:
    if isinstance(content, list):
        return [_decoded(item) for item in content]
    if isinstance(content, dict):
        return _CONTAINERS[content[_TAG]](_decoded(content["items"]))
    return content


def _marks(controller: Any) -> dict[str, str]:
    """A short mark of each attribute of the controller and its classes, and of its globals."""
    values: dict[str, Any] = {}
    for owner in filter(is_users, reversed(type(controller).__mro__)):
        for name, member in vars(owner).items():
            values |= globals_of(member)
            if not (name.startswith("_") or hasattr(member, "__get__")):
                values[f"{owner.__name__}.{name}"] = member
    values = {name: value for name, value in values.items() if not _is_fixed(value)}
    for name, value in getattr(controller, "__dict__", {}).items():
        if not _is_fixed(value):
            values[f"self.{name}"] = value
    marks = dict.fromkeys(values, "…")
    for name, value in values.items():
        with suppress(Exception):  # no object of the user's may stop the run here
            marks[name] = _mark(value, _DEPTH)
    return {name: f"{zlib.crc32(repr(m).encode())}{'?' * ('…' in m)}" for name, m in marks.items()}


def _is_fixed(value: Any) -> bool:
    is_code = callable(value) and hasattr(value, "__qualname__")
    return is_code or isinstance(value, System | type(np)) or type(value).__module__ == "logging"


def _mark(value: Any, depth: int) -> str:
    """Large values are sampled, since this is done after every plan. `…` is what cannot be seen."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float | date | timedelta):
        return str(value)
    if not depth:
        return ""
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index | np.ndarray):
        flat = np.asarray(value).flat
        sample = flat[:: len(flat) // _SAMPLED_NUMBERS + 1]
        return f"{len(flat)} {'' if sample.dtype.hasobject else zlib.crc32(sample.tobytes())}"
    if isinstance(value, set | frozenset):
        return str(len(value))
    if isinstance(value, Mapping | list | tuple | deque):
        items = value.items() if isinstance(value, dict) else value
        if len(value) > _SAMPLED_ITEMS * _SAMPLED_ITEMS:
            items = [*islice(items, _SAMPLED_ITEMS), *list(items)[-_SAMPLED_ITEMS:]]
        return f"{len(value)} {[_mark(item, depth - 1) for item in items]}"
    if isinstance(value, np.random.Generator):
        return str(value.bit_generator.state)
    if isinstance(value, np.random.RandomState | random.Random):
        getter = getattr(value, "get_state", None) or value.getstate  # type: ignore[union-attr]
        return _mark(getter(), _DEPTH)
    if isinstance(value, Controller) and not is_users(type(value)):
        return _mark(value.save_state(), 2 * _DEPTH)
    if is_users(type(value)) and hasattr(value, "__dict__"):
        return _mark({k: v for k, v in vars(value).items() if not _is_fixed(v)}, depth)
    return "…"
