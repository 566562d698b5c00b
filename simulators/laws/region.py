"""The operating region of a unit that has one, such as a CHP unit."""

from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from scenarios.arrays import Array, Indices
from scenarios.units.chp import Corner


def power_range_mw(chp: Any, q_mw: float) -> tuple[float, float]:
    """The least and greatest electric output at this heat output.

    Under its least heat, where a trip or a restart puts it, the range shrinks toward zero.
    """
    heat_mw, low_mw, high_mw = _outline(chp.region)
    return float(np.interp(q_mw, heat_mw, low_mw)), float(np.interp(q_mw, heat_mw, high_mw))


def power_reach_mw(
    chp: Any, q_mw: float, previous_mw: float, hours: float, is_starting: bool
) -> tuple[float, float]:
    """The least and greatest power in one step: the region binds first, and then the ramp.

    Only a unit that is starting, and has yet to reach its region, ramps up through what lies under.
    """
    step_mw = (chp.p_ramp_mw_per_h or np.inf) * hours
    fall_mw, rise_mw = previous_mw - step_mw, previous_mw + step_mw
    low_mw, high_mw = power_range_mw(chp, q_mw)
    if is_starting:
        low_mw = min(low_mw, rise_mw)
    return min(max(fall_mw, low_mw), high_mw), min(max(rise_mw, low_mw), high_mw)


def heat_reach_mw(chp: Any, q_mw: float, power_step_mw: float) -> tuple[float, float]:
    """How far heat may move from `q_mw` without forcing power to move by more than the step.

    It holds wherever in its range the power is, since the heat side does not choose that.
    """
    heat_mw, low_mw, high_mw = _outline(chp.region)
    low_now_mw, high_now_mw = power_range_mw(chp, q_mw)

    def reach(corners: Indices) -> float:
        at_mw, forced_mw = q_mw, np.zeros(2)
        for corner in corners:
            next_mw = np.array([low_mw[corner] - low_now_mw, high_now_mw - high_mw[corner]])
            over = next_mw > power_step_mw
            if over.any():
                part = (power_step_mw - forced_mw[over]) / (next_mw - forced_mw)[over]
                return float(at_mw + part.min() * (heat_mw[corner] - at_mw))
            at_mw, forced_mw = heat_mw[corner], next_mw
        return float(at_mw)

    return reach(np.flatnonzero(heat_mw < q_mw)[::-1]), reach(np.flatnonzero(heat_mw > q_mw))


@lru_cache(maxsize=1024)
def _outline(region: tuple[Corner, ...]) -> tuple[Array, Array, Array]:
    """The corners' heat outputs in rising order, and the hull's least and greatest power there."""
    rows = []
    for q_mw in sorted({corner.q_mw for corner in region}):
        power_mw = [corner.p_mw for corner in region if corner.q_mw == q_mw]
        power_mw += [
            a.p_mw + (b.p_mw - a.p_mw) * (q_mw - a.q_mw) / (b.q_mw - a.q_mw)
            for a, b in combinations(region, 2)
            if min(a.q_mw, b.q_mw) < q_mw < max(a.q_mw, b.q_mw)
        ]
        rows.append((q_mw, min(power_mw), max(power_mw)))
    if rows[0][0] > 0:
        rows.insert(0, (0.0, 0.0, 0.0))
    heat_mw, low_mw, high_mw = np.array(rows).T
    return heat_mw, low_mw, high_mw
