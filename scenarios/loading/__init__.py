"""From a bundled name, a file or a folder to a frozen, checked `Scenario` that needs no file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from os import PathLike
from typing import Any

from scenarios import checks
from scenarios.auction import with_bidding_horizon
from scenarios.checks.demand import with_sized_valves
from scenarios.checks.fault import Fault, Key
from scenarios.errors import InputError
from scenarios.loading import files, shape
from scenarios.loading.calibrations import with_calibrations
from scenarios.loading.draft import MOST_ERRORS, Draft, TooManyErrors
from scenarios.loading.idle_gains import with_idle_gains_filled
from scenarios.loading.live_series import read_series_around
from scenarios.loading.meters import set_meters_aside, with_meters
from scenarios.loading.overrides import apply_overrides, parse_overrides
from scenarios.loading.sources import read_draft
from scenarios.loading.tidying import scenario_zone, tidied
from scenarios.loading.validation import validated
from scenarios.readers.tables.table import TableReader
from scenarios.schema import Scenario

__all__ = ["Findings", "Source", "examine", "load", "load_at", "parse_overrides"]

Source = str | PathLike[str] | Mapping[str, Any] | Scenario
_LINKS = {"bus", "node", "from_bus", "to_bus", "from_node", "to_node"}


@dataclass(frozen=True)
class Findings:
    scenario: Scenario | None  # None if there are errors
    errors: list[str]  # what would crash or mislead a run
    shortfalls: list[str]  # what can be simulated, but leaves demand unmet
    notes: list[str]  # what was assumed, converted or filled in


def load(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    `source` is a bundled name, a YAML file, a folder that holds `scenario.yaml`, a dict of the
    same keys, or a loaded scenario. `overrides` maps dotted keys to values.
    Raises `InputError` with all problems at once.
    """
    return load_at(source, overrides, None)


def load_at(source: Source, overrides: Mapping[str, Any] | None, time: datetime | None) -> Scenario:
    """With `time`, the series are read for then, and need not cover the scenario's own period."""
    draft, scenario = _build(source, overrides, time)
    if scenario is None or draft.errors:
        raise InputError(*_shortened(draft.errors))
    return scenario


def examine(source: Source, overrides: Mapping[str, Any] | None = None) -> Findings:
    """All that there is to say about a scenario without running it."""
    draft, scenario = _build(source, overrides)
    if scenario is None:
        return Findings(None, _shortened(draft.errors), [], draft.notes)
    draft.errors += map(draft.describe, checks.unusable_meters(scenario))
    can_judge = _is_whole(draft) and _has_its_numbers(scenario, draft)
    shortfalls = _trusted(checks.shortfalls(scenario), draft) if can_judge else []
    notes = [str(note) for note in checks.notes(scenario)]
    return Findings(None if draft.errors else scenario, _shortened(draft.errors), shortfalls, notes)


def _build(
    source: Source, overrides: Mapping[str, Any] | None, time: datetime | None = None
) -> tuple[Draft, Scenario | None]:
    draft = read_draft(source.model_dump() if isinstance(source, Scenario) else source)
    apply_overrides(draft, overrides or {})
    reader = TableReader()
    try:
        _fill_in(draft, reader, time)
        meters = set_meters_aside(draft)
        if scenario := validated(draft):
            scenario = with_idle_gains_filled(scenario)
            scenario = with_calibrations(with_meters(scenario, meters, draft, reader), draft)
    except TooManyErrors:
        return draft, None
    return draft, _checked(scenario, draft, is_run=time is None) if scenario else None


def _fill_in(draft: Draft, reader: TableReader, time: datetime | None) -> None:
    files.read_tables(draft, reader)
    files.import_grid(draft)
    draft.data = tidied(draft.data, (), draft, scenario_zone(draft))
    if "start" not in draft.data:
        if ("start",) not in draft.damaged:
            draft.refuse(("start",), "this key is missing. Write it like 2024-01-31T00:00Z.")
        draft.data["start"] = datetime(2000, 1, 1, tzinfo=UTC)
    if time is None:
        files.read_all_series(draft, reader)
    else:
        read_series_around(draft, reader, time)


def _checked(scenario: Scenario, draft: Draft, is_run: bool) -> Scenario | None:
    if oversize := checks.beyond_limits(scenario):
        draft.errors += map(draft.describe, oversize)
        return None
    problems = checks.value_errors(scenario)
    problems += checks.run_errors(scenario, is_run) if ("start",) not in draft.damaged else []
    problems += checks.network_errors(scenario) if _is_whole(draft) else []
    draft.errors += _trusted(problems, draft)
    notes = tuple(dict.fromkeys([*scenario.notes, *draft.notes]))
    return with_bidding_horizon(with_sized_valves(scenario).model_copy(update={"notes": notes}))


def _is_whole(draft: Draft) -> bool:
    """Whether every element is still there and in its place, so that the networks can be judged."""
    for key in draft.damaged:
        if key[-1] in _LINKS or key in (("heat",), ("grid",), ("series",), *shape.TABLES):
            return False
        if key[:-1] in shape.TABLES and draft.at(key) is None:
            return False
    return True


def _has_its_numbers(scenario: Scenario, draft: Draft) -> bool:
    """Whether each series that stands for a number was read. A stand-in would be no capacity."""
    names = {name for key, name in scenario.series_uses().items() if not key[-1].endswith("series")}
    return all(name in scenario.series and ("series", name) not in draft.damaged for name in names)


def _trusted(problems: Iterable[Fault], draft: Draft) -> list[str]:
    """The problems that do not stem from a stand-in."""
    spoilt = {key[:2] if key[0] == "rooms" else key for key in draft.damaged}
    spoilt |= {key[:-1] for key in draft.damaged if key[:-2] in shape.TABLES}

    def is_sound(key: Key) -> bool:
        return not any(key[:length] in spoilt for length in range(1, len(key) + 1))

    return [draft.describe(p) for p in problems if is_sound(p.key) and is_sound(p.rests_on)]


def _shortened(errors: list[str]) -> list[str]:
    more = ["There are more. Mend these first."] if len(errors) > MOST_ERRORS else []
    return list(dict.fromkeys(errors[:MOST_ERRORS])) + more
