"""Pressure limits that the elevations break before any pump runs."""

import math
from collections.abc import Iterator

import numpy as np

from scenarios import static_head
from scenarios.checks.fault import Fault
from scenarios.readers.spelling import listed, quoted
from scenarios.schema import Scenario


def broken_limits(scenario: Scenario) -> Iterator[Fault]:
    """For a scenario with no errors."""
    heat, nodes = scenario.heat, scenario.names("heat_node")
    static_bar = static_head.static_bar(scenario)
    allowed = static_head.dp_allowed_bar(heat, static_bar)
    for limit, allowed_bar in allowed.items():
        if static_head.can_be_kept(heat, allowed_bar) or not np.ptp(static_bar):
            continue
        worst_first = np.argsort(allowed_bar, kind="stable")
        broken = [nodes[node] for node in worst_first if allowed_bar[node] <= heat.dp_min_bar]
        others = f" Likewise at {listed(broken[1:], 3)}." if broken[1:] else ""
        lack_bar = (heat.dp_min_bar - allowed_bar.min()) / 2
        widen, shift = ("Raise", "lower") if limit == "p_max_bar" else ("Lower", "raise")
        # Moving the static pressure takes from the other limit what it gives to this one.
        fits = sum(each.min() for each in allowed.values()) > 2 * heat.dp_min_bar
        mend = f"{widen} {limit} or {shift} p_static_bar by more than {_rounded_up(lack_bar)} bar."
        if not fits:
            span_bar = _rounded_up(np.ptp(static_bar) + heat.dp_min_bar)
            mend = f"No p_static_bar fits until p_max_bar is over {span_bar} bar above p_min_bar."
        yield Fault(
            ("heat", limit),
            f"the elevation of the node {quoted(broken[0])} puts it at "
            f"{static_bar[worst_first[0]]:.1f} bar with the pumps off, so the limit of "
            f"{getattr(heat, limit):g} bar cannot be kept.{others} {mend} Until then the pumps "
            "treat this limit as on level ground.",
        )


def _rounded_up(pressure_bar: float) -> str:
    return f"{math.ceil(10 * pressure_bar) / 10:.1f}"
