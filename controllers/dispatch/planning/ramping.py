"""What a ramp lets a unit reach within a plan. The plant reaches a setpoint by its step's end."""

from typing import Any

import numpy as np

from scenarios.arrays import Array, Mask


def spans_h(hours: Array) -> Array:
    """The time for the change into each step: the whole of the first, then middle to middle."""
    return (np.append(hours[0], hours[:-1]) + hours) / 2


def ramp_mw_per_h(unit: Any, output: str) -> float | None:
    """`output` is `p` or `q`."""
    return getattr(unit, f"{output}_ramp_mw_per_h", None)


def output_range_mw(unit: Any, output: str) -> tuple[Any, Any]:
    """The output where a start's ramp ends, and the greatest."""
    if not unit.has_region:
        return getattr(unit, f"{output}_least_mw"), getattr(unit, f"{output}_max_mw")
    first = min(unit.region, key=lambda corner: (corner.q_mw, corner.p_mw))
    key = f"{output}_mw"
    return getattr(first, key), max(getattr(corner, key) for corner in unit.region)


def least_share(unit: Any, runs: Array | Mask, hours: Array, applied_mw: dict[str, float]) -> Array:
    """By step, the part of its least output that the unit can have reached. It starts from zero."""
    share = np.array(runs, dtype=float)
    for output, reach_mw in applied_mw.items():
        if rate_mw_per_h := ramp_mw_per_h(unit, output):
            least_mw, most_mw = (
                np.broadcast_to(mw, len(hours)) for mw in output_range_mw(unit, output)
            )
            if runs.all() and reach_mw >= least_mw.max():
                continue
            for step, span_h in enumerate(spans_h(hours)):
                reach_mw = (
                    min(reach_mw + rate_mw_per_h * span_h, most_mw[step]) if runs[step] else 0
                )
                if reach_mw < least_mw[step]:
                    share[step] = min(share[step], max(reach_mw, 0.0) / least_mw[step])
    return share
