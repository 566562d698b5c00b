"""What a controller gets and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from scenarios.schema import SHIFTING_KINDS, System
from scenarios.schema.uncertainty import Outage
from scenarios.units import kinds_that

# Each setpoint of a plan, with the kinds of element that take it.
SETPOINT_KINDS = {
    "p_mw": ("generator", *kinds_that("has_region"), "market"),
    "curtail_mw": ("renewable",),
    "q_mw": (*kinds_that("gives_heat", "dumps_heat"), "building"),
    "charge_mw": kinds_that("stores_heat", "stores_power"),
    "t_supply_c": ("source",),
    "source_m_kg_s": ("source",),
    "m_kg_s": ("building", "consumer"),
    "t_room_c": ("building",),
    "on": kinds_that("can_switch"),
    "bid_mw": ("market",),
    "shift_mw": SHIFTING_KINDS,
}

ByName = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Measurements:
    """What the sensors read since the last plan.

    The first plan gets the rows of the warm-up, or with none a single row: the settled state.
    """

    time: pd.Timestamp
    """Now, in UTC."""
    _tables: Mapping[tuple[str, str], pd.DataFrame] = field(repr=False)

    def history(self, kind: str, variable: str) -> pd.DataFrame:
        """Interval means, a row per interval's start and a column per element.

        Kinds and variables are named as in a run's results. Kind `series` with variable `value`
        holds the weather, wind, demand and prices as they turned out. A missing sample is NaN.
        """
        if (kind, variable) not in self._tables:
            known = ", ".join(" ".join(key) for key in sorted(self._tables))
            raise KeyError(f"no sensor reads {kind} {variable}; there are: {known}")
        return self._tables[kind, variable]

    def latest(self, kind: str, variable: str) -> pd.Series:
        """The last row of `history`."""
        return self.history(kind, variable).iloc[-1]


@dataclass(frozen=True)
class Forecast:
    """Every series over the horizon: a row per interval's start from now, a column per series."""

    values: pd.DataFrame
    """Expected means of the intervals, which are `control.fine_step_s` long."""
    deviation: pd.DataFrame
    """The stated standard deviation of each value's error."""
    outages: tuple[Outage, ...] = ()
    """The announced ones that reach into the horizon, or that have just ended."""
    bids_mw: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The purchase that is bid, a column per day-ahead market. NaN while the gate is open."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Setpoints by element name: one value per entry of `time`, or one number for all of them.

    A pandas Series with times is read by those.
    A value holds until the next entry, and the last one until another plan arrives.
    Whatever has no setpoint is left to the plant's local control.
    """

    time: pd.DatetimeIndex
    """Start of each step. The first is the time of the measurements."""
    p_mw: ByName = field(default_factory=dict)
    """Electric output of generators and CHP units; purchase on markets."""
    curtail_mw: ByName = field(default_factory=dict)
    """Power that a renewable holds back."""
    q_mw: ByName = field(default_factory=dict)
    """Heat output of units; heat drawn by buildings, or dumped by coolers."""
    charge_mw: ByName = field(default_factory=dict)
    """Heat into tanks and power into batteries, negative to discharge."""
    t_supply_c: ByName = field(default_factory=dict)
    """Outlet temperature of sources, by node. Their units leave `q_mw` as needed to hold it."""
    source_m_kg_s: ByName = field(default_factory=dict)
    """Flow through sources, by node. If all have one, they share what the substations draw in
    these proportions; otherwise the main source takes whatever flow remains."""
    m_kg_s: ByName = field(default_factory=dict)
    """Flow through substations. A consumer's valve opens further if its demand needs it."""
    t_room_c: ByName = field(default_factory=dict)
    """Thermostat setting of buildings that have no `q_mw`."""
    on: ByName = field(default_factory=dict)
    """Whether each unit with `commitment` runs: 1 or 0. Its least up and down times come first."""
    bid_mw: ByName = field(default_factory=dict)
    """Purchase to bid on day-ahead markets, by default `p_mw`. It counts only at the gate."""
    shift_mw: ByName = field(default_factory=dict)
    """Added to the demand of consumers and loads with `shift`, negative to take some away."""
    expected: Mapping[tuple[str, str], ByName] = field(default_factory=dict)
    """What the controller expects to happen, by kind and variable. It is only recorded."""
    status: str = "ok"
    """How the solve ended. `time-limit` and `iteration-limit` are counted."""
    iterations: int = 0
    """Iterations of the solve."""
    fallback: bool = False
    """True if this plan stands in for a failed solve. It is counted."""
    rehearsal: str = ""
    """`repaired: why` or `declined: why`, if a rehearsal changed the plan. Both are counted."""
    samples_replaced: int = 0
    """Samples that were missing or not believed, for which the controller took its own. Counted."""
    replan_on_outages: bool = False
    """Whether `Simulation.advance` also stops as soon as a unit or a line is seen to trip or to
    return. A run goes by the controller's `replans_on_outages`."""


class Controller(ABC):
    """Turns measurements and forecasts into plans. Only `plan` is required."""

    replans_on_outages = False
    """Whether `plan` is also called as soon as a unit or a line is seen to trip or to return."""

    def __init__(self, system: System) -> None:
        self.system = system

    @abstractmethod
    def plan(self, measurements: Measurements, forecast: Forecast) -> Plan:
        """Decide what the plant does from now on."""

    def save_state(self) -> dict[str, Any]:
        """What a resumed run needs to know of earlier plans, as values that JSON can hold."""
        return {}

    def restore_state(self, state: dict[str, Any]) -> None:  # noqa: B027 (an optional hook)
        """Take up what `save_state` returned."""
