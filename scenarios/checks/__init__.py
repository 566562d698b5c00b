"""What a scenario's models cannot check one key at a time.

Errors would crash or mislead a run. Shortfalls can be simulated: a run reports what was unmet.
"""

from scenarios.checks import (
    capacity,
    meters,
    networks,
    oversights,
    pipe_sizes,
    places,
    ranges,
    series,
    values,
    valves,
    varying,
)
from scenarios.checks.fault import Fault
from scenarios.checks.values import beyond_limits
from scenarios.schema import Scenario

__all__ = [
    "beyond_limits",
    "network_errors",
    "notes",
    "run_errors",
    "shortfalls",
    "unusable_meters",
    "value_errors",
    "warnings",
]


def value_errors(scenario: Scenario) -> list[Fault]:
    return [
        *values.unknown_names(scenario),
        *values.repeated_names(scenario),
        *ranges.reversed_limits(scenario),
        *values.concave_costs(scenario),
        *values.uneven_steps(scenario),
        *values.odd_sizes(scenario),
        *values.odd_temperatures(scenario),
        *values.incomplete_rooms(scenario),
        *varying.impossible_values(scenario),
        *valves.errors(scenario),
        *places.half_given(scenario),
    ]


def run_errors(scenario: Scenario, over_its_period: bool = True) -> list[Fault]:
    uncovered = series.coverage(scenario) if over_its_period else ()
    return [*uncovered, *series.wrong_units(scenario), *series.forecasts(scenario)]


def network_errors(scenario: Scenario) -> list[Fault]:
    return [
        *networks.heat_network(scenario),
        *networks.grid(scenario),
        *capacity.wrong_units(scenario),
    ]


def unusable_meters(scenario: Scenario) -> list[Fault]:
    """They stop a replay, and not a run, which reads no meter."""
    return list(meters.unusable(scenario))


def shortfalls(scenario: Scenario) -> list[Fault]:
    return [
        *pipe_sizes.too_small(scenario),
        *capacity.shortfalls(scenario),
        *networks.shortfalls(scenario.rated()),
    ]


def notes(scenario: Scenario) -> list[Fault]:
    stored = [Fault((), note) for note in scenario.notes]
    return [
        *stored,
        *series.notes(scenario),
        *capacity.notes(scenario),
        *networks.notes(scenario),
        *valves.notes(scenario),
        *places.notes(scenario),
        *oversights.without_effect(scenario),
        *oversights.outside_the_run(scenario),
        *oversights.averaged_prices(scenario),
        *oversights.free_output(scenario),
        *oversights.unlikely_sizes(scenario),
    ]


def warnings(scenario: Scenario) -> list[str]:
    """What a user should see before a run: shortfalls, and what the readers assumed."""
    return [str(problem) for problem in (*shortfalls(scenario), *notes(scenario))]
