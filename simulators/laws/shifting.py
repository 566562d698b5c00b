"""Demand that moves in time.

In each step some demand is left out, and some is added. What is left out must be added within the
window, before or after. So what is owed never exceeds what was left out within the last window.
"""

import math
from typing import NamedTuple

from scenarios.schema import System
from simulators.compiling import Record, Rows, kernel


class Shift(Record):
    is_load: bool
    target: int  # its draw, or its substation
    steps: int  # of the window
    share: float
    cost_per_mwh: float


class Shifted(Record):
    stated_mw: float  # a condition
    set_shift_mw: float
    shift_mw: float  # the demand less the stated one
    moved_mw: float  # left out, to be served at another time
    owed_mwh: float  # negative for what was served ahead


class Move(Record):
    less_mwh: float
    more_mwh: float


class ShiftState(NamedTuple):
    shifted: Rows[Shifted]
    moves: Rows[Rows[Move]]  # [shift, step], the latest first


def window_steps(system: System) -> list[int]:
    """Of the network, by shift."""
    per_h = 3600 / system.steps.network_s
    return [max(round(shift.within_hours * per_h), 1) for shift in system.shifts.values()]


@kernel
def shift_demand(shift: Shift, own: Shifted, moves: Rows[Move], hours: float) -> None:
    """What falls due is made up. To keep a setpoint meanwhile, other demand moves in its place."""
    due_more_mwh, due_less_mwh = own.owed_mwh, -own.owed_mwh
    for age in range(shift.steps - 1, 0, -1):
        moves[age].less_mwh, moves[age].more_mwh = moves[age - 1].less_mwh, moves[age - 1].more_mwh
        due_more_mwh -= moves[age].less_mwh
        due_less_mwh -= moves[age].more_mwh
    due_more_mw, due_less_mw = max(due_more_mwh, 0.0) / hours, max(due_less_mwh, 0.0) / hours
    wanted_mw = due_more_mw - due_less_mw if math.isnan(own.set_shift_mw) else own.set_shift_mw
    most_mw = shift.share * max(own.stated_mw, 0.0)
    less_mw = min(max(due_less_mw, due_more_mw - wanted_mw), most_mw)
    more_mw = max(due_more_mw, min(wanted_mw + less_mw, most_mw))
    moves[0].less_mwh, moves[0].more_mwh = hours * less_mw, hours * more_mw
    own.shift_mw, own.moved_mw = more_mw - less_mw, less_mw
    own.owed_mwh -= hours * own.shift_mw
