"""Comfort bands, and the distance of a room from its band."""

from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Array, Indices
from scenarios.schema import System
from scenarios.schema.demand import WEEK_S
from simulators.compiling import kernel

SAMPLE_NS = 60 * 10**9
_FIRST_MONDAY_S = 4 * 86_400  # 5 January 1970


def comfort_band(system: System, edges: pd.DatetimeIndex) -> tuple[Array, Array]:
    """Bottom and top of each band, [building, interval].

    An interval in which a setback begins or ends takes the stricter limits.
    """
    buildings = system.buildings.values()
    intervals = np.ones(len(edges) - 1)
    t_min_c = np.outer([building.t_min_c for building in buildings], intervals)
    t_max_c = np.outer([building.t_max_c for building in buildings], intervals)
    if not any(building.setbacks for building in buildings):
        return t_min_c, t_max_c

    week_s, first_sample = _seconds_into_the_week(edges, system.timezone)
    for row, building in enumerate(buildings):
        from_s, low_c, high_c = np.transpose(building.weekly_band)
        period = np.searchsorted(from_s, week_s, side="right") - 1
        t_min_c[row] = np.maximum.reduceat(low_c[period], first_sample)
        t_max_c[row] = np.minimum.reduceat(high_c[period], first_sample)
    return t_min_c, np.maximum(t_max_c, t_min_c)


@kernel
def discomfort_k(t_room_c: Any, t_min_c: Any, t_max_c: Any) -> Any:
    return np.maximum(np.maximum(t_min_c - t_room_c, t_room_c - t_max_c), 0.0)


def _seconds_into_the_week(edges: pd.DatetimeIndex, timezone: str) -> tuple[Array, Indices]:
    """The local clock in the middle of each minute, and the first such sample of each interval."""
    edges_ns = edges.as_unit("ns").asi8
    counts = -(-np.diff(edges_ns) // SAMPLE_NS)
    first_sample = np.concatenate([[0], np.cumsum(counts)])
    offset_ns = np.interp(np.arange(first_sample[-1]) + 0.5, first_sample, edges_ns - edges_ns[0])
    samples = pd.DatetimeIndex(edges_ns[0] + offset_ns.astype(np.int64), tz="UTC")
    local_ns = samples.tz_convert(timezone).tz_localize(None).asi8
    return (local_ns / 1e9 - _FIRST_MONDAY_S) % WEEK_S, first_sample[:-1]
