"""The operating region of a unit that has one, such as a CHP unit.

Its outline has a row for each corner's heat, in rising order, with the least and the greatest
power there. Under its least heat, where a trip or a restart puts it, the range shrinks toward zero.
"""

from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from scenarios.units.chp import Corner
from simulators.compiling import kernel
from simulators.compiling.records import Matrix
from simulators.laws.numerics import clip
from simulators.laws.units import UnitState

HEAT, LOW, HIGH = range(3)


@lru_cache(maxsize=1024)
def outline_of(region: tuple[Corner, ...]) -> Matrix:
    rows = []
    for q_mw in sorted({corner.q_mw for corner in region}):
        power_mw = [corner.p_mw for corner in region if corner.q_mw == q_mw]
        power_mw += [
            a.p_mw + (b.p_mw - a.p_mw) * (q_mw - a.q_mw) / (b.q_mw - a.q_mw)
            for a, b in combinations(region, 2)
            if min(a.q_mw, b.q_mw) < q_mw < max(a.q_mw, b.q_mw)
        ]
        rows.append((q_mw, min(power_mw), max(power_mw)))
    if rows[0][HEAT] > 0:
        rows.insert(0, (0.0, 0.0, 0.0))
    return np.array(rows)


def power_range_mw(chp: Any, q_mw: float) -> tuple[float, float]:
    low_mw, high_mw = range_at_mw(outline_of(chp.region), q_mw)
    return float(low_mw), float(high_mw)


@kernel
def range_at_mw(outline: Matrix, q_mw: float) -> tuple[float, float]:
    """The least and greatest electric output at this heat output."""
    at = 0
    while at + 1 < len(outline) and outline[at + 1, HEAT] <= q_mw:
        at += 1
    low_mw, high_mw = outline[at, LOW], outline[at, HIGH]
    if at + 1 < len(outline) and q_mw > outline[at, HEAT]:
        span_mw, beyond_mw = outline[at + 1, HEAT] - outline[at, HEAT], q_mw - outline[at, HEAT]
        low_mw += (outline[at + 1, LOW] - low_mw) / span_mw * beyond_mw
        high_mw += (outline[at + 1, HIGH] - high_mw) / span_mw * beyond_mw
    return low_mw, high_mw


@kernel
def power_reach_mw(
    outline: Matrix, unit: UnitState, q_mw: float, ramp_mw: float
) -> tuple[float, float]:
    """The least and greatest power in one step: the region binds first, and then the ramp.

    Only a unit that is starting, and has yet to reach its region, ramps up through what lies under.
    """
    fall_mw, rise_mw = unit.p_mw - ramp_mw, unit.p_mw + ramp_mw
    low_mw, high_mw = range_at_mw(outline, q_mw)
    low_mw, high_mw = unit.efficiency_factor * low_mw, unit.efficiency_factor * high_mw
    if unit.is_starting:
        low_mw = min(low_mw, rise_mw)
    return clip(fall_mw, low_mw, high_mw), clip(rise_mw, low_mw, high_mw)


@kernel
def heat_reach_mw(outline: Matrix, q_mw: float, ramp_mw: float, sign: float) -> float:
    """How far heat may move from `q_mw`, up or down by the sign, within the ramp of the power.

    It holds wherever in its range the power is, since the heat side does not choose that.
    """
    low_now_mw, high_now_mw = range_at_mw(outline, q_mw)
    at_mw, forced_up_mw, forced_down_mw = q_mw, 0.0, 0.0
    for passed in range(len(outline)):
        corner = passed if sign > 0 else len(outline) - 1 - passed
        if sign * (outline[corner, HEAT] - q_mw) <= 0:
            continue
        up_mw, down_mw = outline[corner, LOW] - low_now_mw, high_now_mw - outline[corner, HIGH]
        part = 1.0
        if up_mw > ramp_mw:
            part = (ramp_mw - forced_up_mw) / (up_mw - forced_up_mw)
        if down_mw > ramp_mw:
            part = min(part, (ramp_mw - forced_down_mw) / (down_mw - forced_down_mw))
        if part < 1:
            return at_mw + part * (outline[corner, HEAT] - at_mw)
        at_mw, forced_up_mw, forced_down_mw = outline[corner, HEAT], up_mw, down_mw
    return at_mw
