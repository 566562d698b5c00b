"""What a rehearsal tells the optimiser: how much further to keep from the limits that it broke."""

from dataclasses import replace

import numpy as np

from controllers.dispatch.inputs.conditions import Margins
from controllers.dispatch.model.thermal import TYPICAL_COOLING_K
from controllers.rehearsal.stand_in import Played
from scenarios.arrays import Array
from scenarios.schema import System

LEAST_GAP_K = 0.05
MOST_WATER_K, MOST_ROOM_K = 6.0, 1.0  # a wider gap is a plug or a trip, which no margin mends


def tightened(
    system: System, margins: Margins, plan: Played, rule: Played, begins_s: Array
) -> Margins | None:
    """By the gap that the plan left beyond the rule's. Its steps begin at `begins_s` from now.

    None if there is no gap in the steps that it would apply: later ones are for later plans.
    """
    step_s = system.steps.network_s
    first_steps = np.minimum(begins_s // step_s, len(plan.sums["starts"]) - 1).astype(int)

    def rate(played: Played, key: str) -> Array:
        return np.diff(played.sums[key], prepend=0.0) * 3600 / step_s

    def beyond(key: str) -> Array:
        return np.maximum(rate(plan, key) - rate(rule, key), 0.0)

    def by_step(gap_k: Array, most_k: float) -> Array:
        """What goes wrong in a step was mostly sent in it, or in the one before."""
        worst_k = np.minimum(np.maximum.reduceat(gap_k, first_steps), most_k)
        return np.maximum(worst_k, np.append(worst_k[1:], 0.0))

    unmet = beyond("unserved_heat_mwh") / np.maximum(rate(plan, "heat_delivered_mwh"), 1e-9)
    water_k = np.maximum(beyond("temperature_excursion_kh"), TYPICAL_COOLING_K * unmet)
    water_k = by_step(water_k, MOST_WATER_K)
    room_k = by_step(len(system.buildings) * beyond("discomfort_kh"), MOST_ROOM_K)
    applied = begins_s < begins_s[0] + system.steps.controller_s
    if (water_k + room_k)[applied].max() < LEAST_GAP_K:
        return None
    return replace(margins, water_k=margins.water_k + water_k, room_k=margins.room_k + room_k)
