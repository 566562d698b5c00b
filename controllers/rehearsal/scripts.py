"""What the plant would be told over the horizon: plans that follow one another."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from controllers.interface import SETPOINT_KINDS, ByName, Plan
from simulators.signals import Saved


@dataclass(frozen=True)
class Script:
    """Each plan holds from its time until the next one's, so they may set different things."""

    parts: tuple[tuple[pd.Timestamp, Plan], ...]

    @classmethod
    def of(cls, plan: Plan) -> "Script":
        return cls(((plan.time[0], plan),))

    def then(self, time: pd.Timestamp, other: "Script") -> "Script":
        earlier = tuple(part for part in self.parts if part[0] < time)
        return Script(earlier + other.since(time).parts)

    def since(self, time: pd.Timestamp) -> "Script":
        later = tuple(part for part in self.parts if part[0] > time)
        return Script(((time, self.parts[max(len(self.parts) - len(later) - 1, 0)][1]), *later))

    def saved(self) -> list[Any]:
        return [[time.isoformat(), saved_plan(plan)] for time, plan in self.parts]

    @classmethod
    def restored(cls, saved: list[Any]) -> "Script":
        return cls(tuple((pd.Timestamp(time), restored_plan(plan)) for time, plan in saved))


def at_times(plan: Plan, time: pd.DatetimeIndex) -> Plan:
    """The same plan in other steps. Before it begins, its first values hold."""
    if time.equals(plan.time):
        return plan
    step = np.maximum(plan.time.searchsorted(time, side="right") - 1, 0)

    def picked(by_name: ByName) -> ByName:
        return {name: np.asarray(row)[step] for name, row in by_name.items()}

    setpoints: dict[str, Any] = {key: picked(getattr(plan, key)) for key in SETPOINT_KINDS}
    expected = {key: picked(by_name) for key, by_name in plan.expected.items()}
    return replace(plan, time=time, expected=expected, **setpoints)


def rest_of(plan: Plan, now: pd.Timestamp) -> Plan:
    return at_times(plan, plan.time[plan.time > now].insert(0, now))


def saved_plan(plan: Plan) -> Saved:
    setpoints = {
        variable: {name: np.asarray(row).tolist() for name, row in getattr(plan, variable).items()}
        for variable in SETPOINT_KINDS
    }
    return {"time": [time.isoformat() for time in plan.time], "setpoints": setpoints}


def restored_plan(saved: Saved) -> Plan:
    return Plan(time=pd.DatetimeIndex(saved["time"]), **saved["setpoints"])
