"""Series that stand for a number, and somewhere take a value that the number could not have."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.checks.fault import Fault, Key
from scenarios.checks.values import TEMPERATURES_C, elements
from scenarios.readers.spelling import quoted
from scenarios.readers.times.stamps import spelled
from scenarios.schema import Scenario
from scenarios.schema.series import Series
from scenarios.units import KINDS

_MEND = "Mend the series, or its `unit`, `scale` or `offset`."


def impossible_values(scenario: Scenario) -> Iterator[Fault]:
    """A series that many elements share is judged once, at the first of them."""
    hottest_c = max(point.t_supply_c for point in scenario.heat.curve)
    judged = set()
    for key, element in elements(scenario, *KINDS, "consumer"):
        for attribute, name in element.series_by_key().items():
            use = name, attribute, _least_value(element, attribute)
            if name in scenario.series and use not in judged:
                judged.add(use)
                rules = _rules(*use[1:], hottest_c)
                yield from _first_fault((*key, attribute), name, scenario.series[name], rules)


def _least_value(element: Any, attribute: str) -> float:
    """Of a series under this key. Only a generator that can draw power has a negative capacity."""
    if attribute == "p_max_mw":
        return min(getattr(element, "p_min_mw", 0.0), 0.0)
    return element.varying_keys()[attribute]


# Which values are wrong, and what to say of them.
_Rule = tuple[Callable[[Array], Mask], str]


def _rules(attribute: str, least: float, hottest_c: float) -> Iterator[_Rule]:
    yield (lambda values: values < least), f"but {attribute} must be at least {least:g}. {_MEND}"
    if attribute.endswith("_c"):
        low_c, high_c = TEMPERATURES_C
        text = "which is out of range in °C. Is it in kelvin? Set a file's `unit`, or an `offset`."
        yield (lambda values: (values < low_c) | (values > high_c)), text
    if attribute == "t_return_c":
        text = f"but it must be below the supply temperature, which is at most {hottest_c:g} °C."
        yield (lambda values: values >= hottest_c), f"{text} {_MEND}"


def _first_fault(key: Key, name: str, series: Series, rules: Iterator[_Rule]) -> Iterator[Fault]:
    columns = {"series": series.values, "recorded forecast of": series.forecast_values or ()}
    for is_wrong, text in rules:
        for what, given in columns.items():
            values = series.scale * np.array(given) + series.offset
            if len(wrong := np.flatnonzero(is_wrong(values))):
                time = spelled(series.start.timestamp() + series.step_s * int(wrong[0]))
                when = f"at {time} UTC" if len(values) > 1 else "throughout"
                found = f"the {what} {quoted(name)} is {values[wrong[0]]:g} {when}"
                yield Fault(key, f"{found}, {text}", rests_on=("series", name))
                return
