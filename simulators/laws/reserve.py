"""Spinning reserve: what a running generator can add or shed within the response time."""

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import System


def reserve_reach_mw(system: System) -> Array:
    """By generator: its ramp times `grid.reserve_response_s`. Its limits may stop it sooner."""
    ramps_mw_per_h = [unit.p_ramp_mw_per_h or np.inf for unit in system.generators.values()]
    return np.array(ramps_mw_per_h) * (system.grid.reserve_response_s / 3600)
