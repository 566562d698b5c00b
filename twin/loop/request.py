"""Settles what is to be run, for a new folder or for one that is resumed."""

import platform
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from controllers.plugins.user import DEFAULT, Recipe, resolve
from scenarios.errors import InputError
from scenarios.loading import load
from scenarios.schema import Scenario
from twin.results import Result, layout
from twin.results.parts import unbroken_parts
from twin.results.reading import read_json

NOW = "now"
_LIBRARIES = (
    "heatgrid-twin",
    "mosaik",
    "numpy",
    "numba",
    "scipy",
    "pandapower",
    "pyomo",
    "highspy",
)
_CHECKPOINT = {"time_s": int, "readings": dict, "states": dict, "totals": dict}

Source = str | Path | Scenario


@dataclass(frozen=True)
class Request:
    scenario: Scenario
    recipe: Recipe
    info: dict[str, Any]  # the content of run.json


def changed_keys(
    overrides: Mapping[str, Any] | None,
    hours: int | None,
    start: str | datetime | None,
    forecast: str | None,
    error_scale: float | None,
    seed: int | None,
) -> dict[str, Any]:
    named = {
        "hours": hours,
        "start": None if start == NOW else start,
        "forecast.model": forecast,
        "forecast.error_scale": error_scale,
        "seed": seed,
    }
    return {**(overrides or {}), **{k: v for k, v in named.items() if v is not None}}


def requested(source: Source, overrides: Mapping[str, Any], at_present: bool) -> Scenario:
    scenario = source if isinstance(source, Scenario) and not overrides else load(source, overrides)
    now = datetime.now(UTC).replace(second=0, microsecond=0)
    return moved_to(scenario, now) if at_present else scenario


def new_run(
    source: Source, controller: Any, overrides: Mapping[str, Any], at_present: bool
) -> Request:
    scenario, now = requested(source, overrides, at_present), datetime.now(UTC)
    recipe = resolve(DEFAULT if controller is None else controller)
    info = {
        "format_version": layout.FORMAT_VERSION,
        "status": "running",
        "error": None,
        "run_id": _run_id(scenario, recipe, now),
        "created": now.isoformat(timespec="seconds"),
        "controller": recipe.label,
        "seed": scenario.seed,
        "versions": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
        "overrides": _as_json(overrides),
        "clock_moved": at_present,
        "scenario": scenario.model_dump(mode="json"),
    }
    return Request(scenario, recipe, info)


def resumed_run(
    source: Source, controller: Any, overrides: Mapping[str, Any], stored: Result
) -> Request:
    """Options need not be repeated, and only `hours` may change."""
    overrides = stored.info.get("overrides", {}) | _as_json(overrides)
    scenario = load(source, overrides)
    if stored.info.get("clock_moved"):
        scenario = moved_to(scenario, stored.scenario.start)
    recipe = resolve(stored.controller if controller is None else controller)
    content = scenario.model_dump(mode="json")
    # Read anew, the stored scenario has the defaults of keys that were added since.
    begun_with = stored.scenario.model_dump(mode="json")
    changed = [key for key in _differences(begun_with, content) if key not in ("hours", "notes")]
    if recipe.label != stored.controller:
        changed.insert(0, f"controller (it was {stored.controller})")
    if scenario.hours < stored.kpis["hours"]:
        changed.insert(0, f"hours ({stored.kpis['hours']:g} are done)")
    if changed:
        raise InputError(
            f"{stored.path} was begun with other settings: {', '.join(changed[:5])}. "
            "Resume it with the same ones, or choose another folder."
        )
    return Request(scenario, recipe, stored.info | {"overrides": overrides, "scenario": content})


def stored_checkpoint(stored: Result) -> dict[str, Any] | None:
    """None if the run ended before its first one."""
    file = stored.path / layout.CHECKPOINT
    mend = "The run cannot go on: repeat it with --overwrite in place of --resume."
    if not file.exists():
        if stored.kpis["hours"] > 1 or stored.complete:
            raise InputError(f"{file} is missing. {mend}")
        return None
    checkpoint = read_json(file, _CHECKPOINT, layout.CHECKPOINT_VERSION)
    if checkpoint["format_version"] < layout.CHECKPOINT_VERSION:
        raise InputError(f"{file} is from an older twin. {mend}")
    unbroken_parts(stored.path, checkpoint["time_s"] / 3600)
    return checkpoint


def moved_to(scenario: Scenario, start: datetime) -> Scenario:
    """The same story at another time: series and events move along with the start."""
    shift = start - scenario.start.astimezone(UTC)

    def moved(content: Any) -> Any:
        if isinstance(content, dict):
            return {key: moved(value) for key, value in content.items()}
        if isinstance(content, tuple) and content and isinstance(content[0], dict):
            return [*map(moved, content)]
        return content.astimezone(UTC) + shift if isinstance(content, datetime) else content

    return Scenario.model_validate(moved(scenario.model_dump()))


def _as_json(overrides: Mapping[str, Any]) -> dict[str, Any]:
    return to_jsonable_python(dict(overrides), fallback=lambda array: np.asarray(array).tolist())


def _run_id(scenario: Scenario, recipe: Recipe, now: datetime) -> str:
    words = re.findall(r"[A-Za-z0-9]+", f"{scenario.name} {recipe.label.rpartition(':')[2]}")
    return f"{now:%Y%m%dT%H%M%S}-{'-'.join(words)[:60] or 'run'}-{secrets.token_hex(2)}"


def _differences(old: Any, new: Any, place: str = "") -> list[str]:
    """The dotted keys whose values differ."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [place[1:]]
    if list(old) != list(new) and set(old) == set(new):
        return [f"the order of {place[1:]}"]
    keys = old | new
    return [found for k in keys for found in _differences(old.get(k), new.get(k), f"{place}.{k}")]
