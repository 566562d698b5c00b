"""Which sources send water in each step, and their shares. That sets the pipes' directions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from controllers.dispatch.network.circuit import PipeNetwork, shared_out
from controllers.dispatch.network.directed import TRICKLE
from controllers.dispatch.network.standing_water import FLUSH_SHARE, StandingWater
from controllers.outlook import HOUR_S, Outlook
from scenarios.arrays import Array, Mask

_SOME_MW = 1e-6


@dataclass(frozen=True)
class SourceUse:
    """Arrays are [source, step]."""

    shares: Array  # of the flow
    shut: Mask
    is_cold: Mask  # by source, now
    flush_mw: Array  # the least heat of a cold source that starts
    lacks_heat: Mask  # by step: no source has any
    filling_mw: Array  # [remote tank, step]
    heatable_kg_s: Array  # the most that it can bring from its return to the supply's lower limit

    def shares_of(self, total_kg_s: Array) -> Array:
        """Proportions within each step, in which what a source cannot heat goes to the others.

        Else pipes would be held the wrong way.
        """
        wanted_kg_s = shared_out(total_kg_s, self.shares)
        excess_kg_s = np.maximum(wanted_kg_s - self.heatable_kg_s, 0.0)
        others = self.shares * (excess_kg_s == 0)
        moved_kg_s = shared_out(excess_kg_s.sum(axis=0), others) - excess_kg_s
        return np.where(
            excess_kg_s.any(axis=0) & others.any(axis=0), wanted_kg_s + moved_kg_s, self.shares
        )


def sent_by_source_mw(
    outlook: Outlook, q_mw: Mapping[str, Array], taken_mw: Mapping[str, Array]
) -> Array:
    """[source, step]: the units' heat, less what tanks and coolers take."""
    system, sources = outlook.system, outlook.system.names("source")
    sent_mw = np.zeros((len(sources), len(outlook.edges) - 1))
    for name, unit in system.units("gives_heat", "stores_heat", "dumps_heat").items():
        sent_mw[sources.index(unit.node)] += q_mw.get(name, 0.0) - taken_mw.get(name, 0.0)
    return sent_mw


def source_use(
    network: PipeNetwork,
    outlook: Outlook,
    water: StandingWater,
    *,
    on: Mapping[str, Array],
    q_mw: Mapping[str, Array],
    taken_mw: Mapping[str, Array],
) -> SourceUse:
    """A source is open where the schedule has it send heat, or it would soon be too cold to."""
    system, begins_s = outlook.over_steps, outlook.edges_s[:-1]
    sent_mw = sent_by_source_mw(outlook, q_mw, taken_mw)
    most_mw = np.zeros(sent_mw.shape)
    for name, unit in system.heat_units.items():
        source = network.layout.sources.index(unit.node)
        most_mw[source] += unit.q_max_mw * on.get(name, outlook.in_service(name))
    sent_mw = np.where(sent_mw > _SOME_MW, sent_mw, 0.0)
    total_mw, is_open, is_cold = sent_mw.sum(axis=0), sent_mw > 0, water.is_cold[:, None]
    # The slower cold water is pushed out, the longer the nearest customers get nothing else.
    start_s = np.where(is_open, begins_s, np.inf).min(axis=1, keepdims=True, initial=np.inf)
    is_flushed = is_cold & is_open & (begins_s < start_s + HOUR_S)
    brisk_mw = np.minimum(most_mw, np.maximum(2 * sent_mw, FLUSH_SHARE * total_mw))
    flush_mw = (is_flushed & (start_s < HOUR_S)) * brisk_mw
    stands_by = is_flushed.any(axis=0) | water.is_cooling[:, None]
    is_open = is_open | (stands_by & ~is_cold & (most_mw > 0))
    is_open[network.layout.main_source :][:1] |= ~is_open.any(axis=0)

    heat_mw = np.maximum(sent_mw, flush_mw)
    trickle = 6 * TRICKLE * network.source_rated_kg_s[:, None] / max(network.total_kg_s, 1e-12)
    shares = is_open * np.maximum(heat_mw / np.maximum(heat_mw.sum(axis=0), 1e-12), trickle)
    filling_mw = [np.maximum(taken_mw.get(n, 0 * begins_s), 0.0) for n in system.remote_tanks]
    lacking_mj_kg = (
        network.layout.water.specific_heat_j_kgk / 1e6 * np.maximum(water.lacking_k, 1e-9)
    )
    heatable_kg_s = np.maximum(most_mw, sent_mw) / lacking_mj_kg[:, None]
    return SourceUse(
        shares=shares,
        shut=~is_open,
        is_cold=water.is_cold,
        flush_mw=flush_mw,
        lacks_heat=(most_mw.sum(axis=0) == 0) & (not system.tanks),
        filling_mw=np.reshape(filling_mw, (-1, len(begins_s))),
        heatable_kg_s=np.where(~is_cold & (begins_s < HOUR_S), heatable_kg_s, np.inf),
    )
