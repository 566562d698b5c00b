"""Lower limits that lie above their upper limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scenarios.checks.demand import over_its_series
from scenarios.checks.fault import Fault, Key
from scenarios.checks.values import elements
from scenarios.readers.spelling import quoted
from scenarios.schema import HEAT_UNIT_KINDS, Scenario


def reversed_limits(scenario: Scenario) -> Iterator[Fault]:
    def above(key: Key, owner: Any, low: str, high: str, strictly: bool = False) -> Iterator[Fault]:
        least, most = getattr(owner, low), getattr(owner, high)
        if least > most or (strictly and least == most):
            text = f"the limits are reversed: {low} ({least:g}) must be below {high} ({most:g})."
            yield Fault((*key, low), text, rests_on=(*key, high))

    for kinds, low, high in (
        (("generator",), "p_min_mw", "p_max_mw"),
        (HEAT_UNIT_KINDS, "q_min_mw", "q_max_mw"),
    ):
        for key, unit in elements(scenario, *kinds):
            if not (known := over_its_series(scenario, unit)):
                continue
            if np.ndim(getattr(known, low)) or np.ndim(getattr(known, high)):
                yield from _always_above(key, unit.series_by_key(), known, low, high)
            else:
                yield from above(key, known, low, high)
    for name, rules in scenario.auctions.items():
        yield from above(("markets", name, "day_ahead"), rules, "gate_hour", "published_hour")
    for key, building in elements(scenario, "building"):
        yield from above(key, building, "t_min_c", "t_max_c")
        for at, setback in enumerate(building.setbacks):
            if setback.t_max_c is None:
                setback = setback.model_copy(update={"t_max_c": building.t_max_c})
            yield from above((*key, "setbacks", str(at)), setback, "t_min_c", "t_max_c")
    for low, high in (
        ("t_supply_min_c", "t_supply_max_c"),
        ("t_return_min_c", "t_return_max_c"),
        ("t_return_min_c", "t_supply_max_c"),
        ("p_min_bar", "p_static_bar"),
        ("p_static_bar", "p_max_bar"),
        ("dp_min_bar", "pump_head_max_bar"),
    ):
        yield from above(("heat",), scenario.heat, low, high, strictly=True)


def _always_above(
    key: Key, names: dict[str, str], unit: Any, low: str, high: str
) -> Iterator[Fault]:
    """A least output gives way to a capacity that falls under it at times."""
    least, most = getattr(unit, low), getattr(unit, high)
    if np.all(least > most):
        name = names.get(high) or names.get(low) or next(iter(names.values()))
        yield Fault(
            (*key, low),
            f"the limits are reversed throughout the series {quoted(name)}: {low} is at least "
            f"{np.min(least):g}, and {high} at most {np.max(most):g}. Lower {low}, or mend the "
            "series' `unit` or `scale`.",
            rests_on=("series", name),
        )
