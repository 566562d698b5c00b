"""The scenario as an option would leave it."""

from typing import Any

from scenarios.errors import InputError
from scenarios.loading import load
from scenarios.schema import Scenario, table_key
from scenarios.units import KINDS

_CAPACITIES = ("capacity_mwh", "q_max_mw", "p_max_mw", "charge_max_mw", "discharge_max_mw")


def with_option(scenario: Scenario, name: str, size: float | None = None) -> Scenario:
    """Raises InputError. `size` is for an option that searches one."""
    option = scenario.options[name]
    try:
        if size is None:
            return load(scenario, option.set)
        key: str = option.size.key  # type: ignore[union-attr]
        table, _, unit = key.rpartition(".")[0].partition(".")
        if size or not key.endswith(_CAPACITIES) or (table,) not in map(table_key, KINDS):
            return load(scenario, {**option.set, key: size})
        built = load(scenario, {**option.set, key: option.size.to})  # type: ignore[union-attr]
        return load(built, without_unit(built, table, unit))
    except InputError as error:
        at = "" if size is None else f" at the size {size:g}"
        problems = (text.removeprefix("override: ") for text in error.problems)
        raise InputError(*(f"options.{name}{at}: {text}" for text in problems)) from None


def without_unit(scenario: Scenario, table: str, unit: str) -> dict[str, Any]:
    """The overrides that remove it, with all that names it."""
    changes: dict[str, Any] = {table: {unit: None}}
    for events in ("outages", "faults", "meters"):
        if own := [
            name for name, item in getattr(scenario, events).items() if item.element == unit
        ]:
            changes[events] = dict.fromkeys(own)
    return changes


def bounds_of(scenario: Scenario, name: str) -> tuple[float, float] | None:
    size = scenario.options[name].size
    return (getattr(size, "from"), size.to) if size else None


def option_errors(scenario: Scenario) -> list[str]:
    problems: list[str] = []
    for name in scenario.options:
        try:
            for size in bounds_of(scenario, name) or (None,):
                with_option(scenario, name, size)
        except InputError as error:
            problems += error.problems
    return problems
