"""The calendar of a day-ahead market, on a clock that counts seconds from the scenario's start."""

from datetime import datetime, time, timedelta
from math import ceil
from zoneinfo import ZoneInfo

from scenarios.keys import FrozenTable
from scenarios.readers.times.zones import named_zone
from scenarios.schema import Scenario
from scenarios.units.market import DayAhead


def market_zone(scenario: Scenario, rules: DayAhead) -> ZoneInfo:
    return named_zone(rules.timezone or scenario.timezone)


def settled_until_s(scenario: Scenario, rules: DayAhead, hour: int, time_s: float) -> float:
    """The end of the last market day whose `hour` on the day before has come by `time_s`."""
    zone = market_zone(scenario, rules)
    now = datetime.fromtimestamp(scenario.start.timestamp() + time_s, zone)
    day = now.date() + timedelta(days=2 if now.hour >= hour else 1)
    return datetime.combine(day, time(), zone).timestamp() - scenario.start.timestamp()


def with_bidding_horizon(scenario: Scenario) -> Scenario:
    """The plan in force at a gate must reach the end of the next day, even one of 25 hours."""
    control, gates = scenario.control, [rules.gate_hour for rules in scenario.auctions.values()]
    age_h = ceil((scenario.steps.controller_s + control.delay_s) / 3600)
    if not gates or control.horizon_hours >= (needed_h := 49 - min(gates) + age_h):
        return scenario
    note = f"control.horizon_hours: raised to {needed_h}, so that plans cover the day that is bid."
    control = control.model_copy(update={"horizon_hours": needed_h})
    return scenario.model_copy(update={"control": control, "notes": (*scenario.notes, note)})


def without_auctions(scenario: Scenario) -> Scenario:
    """For what has no gate to pass: a warm-up, a single plan, or advice."""
    markets = {n: m.model_copy(update={"day_ahead": None}) for n, m in scenario.markets.items()}
    return scenario.model_copy(update={"markets": FrozenTable(markets)})
