"""One step of the sources: how their heat and their flow answer the water that reaches them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Array, Indices

_LEAST_LIFT_K = 1.0


@dataclass(frozen=True)
class Caps:
    """What a lack of power leaves of each unit's heat and each pump's flow. Infinite is no cap."""

    unit_mw: Array
    pump_kg_s: Array


@dataclass(frozen=True)
class Offer:
    """What each producer, that is each unit or tank, would give in one step and could give."""

    source: Indices
    preferred_mw: Array
    low_mw: Array
    high_mw: Array
    cost_per_mwh: Array
    is_free: NDArray[np.bool_]  # has no setpoint
    raise_order: Indices
    lower_order: Indices

    def by_source(self, values: Array | NDArray[np.bool_]) -> Array:
        return np.bincount(self.source, values).astype(float, copy=False)

    def meet(self, total_mw: float, among: NDArray[np.bool_]) -> Array:
        """Outputs with the marked producers moved in merit order toward giving the total."""
        output_mw = self.preferred_mw.copy()
        missing_mw = total_mw - output_mw[among].sum()
        order = self.raise_order if missing_mw > 0 else self.lower_order
        for index in order[among[order]]:
            moved_mw = min(
                max(output_mw[index] + missing_mw, self.low_mw[index]), self.high_mw[index]
            )
            missing_mw -= moved_mw - output_mw[index]
            output_mw[index] = moved_mw
        return output_mw

    def outputs_mw(self, source_mw: Array) -> Array:
        """Each producer's part of its source's heat. In a trip the units fall under their least."""
        output_mw = np.zeros_like(self.preferred_mw)
        for source, total_mw in enumerate(source_mw):
            here = self.source == source
            own_mw = self.meet(total_mw, here)[here]
            giving_mw, charging_mw = np.maximum(own_mw, 0.0), np.maximum(-own_mw, 0.0)
            if own_mw.sum() > total_mw + 1e-12:
                giving_mw *= (total_mw + charging_mw.sum()) / giving_mw.sum()
            output_mw[here] = giving_mw - charging_mw
        return output_mw


@dataclass(frozen=True)
class SourceStep:
    """How each source answers the water that reaches it in one step."""

    offer: Offer
    t_aim_c: Array
    low_mw: Array  # equal to `high_mw` where the source follows heat setpoints
    high_mw: Array
    planned_mw: float  # the heat setpoints of the sources whose temperature is set too
    set_kg_s: Array  # NaN under local control
    has_outage: NDArray[np.bool_]
    balances: NDArray[np.bool_]  # its units leave their setpoints for flow that no plan foresaw
    filling_mw: Array  # what the remote tanks ask of the supply pipe
    most_kg_s: Array  # what each pump has power for
    t_trip_c: float
    specific_heat_mj_kgk: float

    @property
    def must_run_mw(self) -> float:
        """The least heat of the sources that hold a temperature."""
        return float(np.maximum(self.low_mw, 0.0)[self.low_mw < self.high_mw].sum())

    def outlet_c(self, m_kg_s: Array, t_return_c: Array) -> Array:
        """As near the aim as the heat allows, under the hard limit, and never cooled."""
        flow_mw_k = np.maximum(self.specific_heat_mj_kgk * m_kg_s, 1e-30)
        t_outlet_c = np.maximum(self.t_aim_c, t_return_c + self.low_mw / flow_mw_k)
        t_outlet_c = np.minimum(t_outlet_c, t_return_c + self.high_mw / flow_mw_k)
        return np.maximum(np.minimum(t_outlet_c, self.t_trip_c), t_return_c)

    def pump_kg_s(self, total_kg_s: float, t_return_c: Array) -> Array:
        """The flow that each source wants. Those with no setpoint share the rest by merit order."""
        if len(self.t_aim_c) == 1:
            return np.array([total_kg_s])
        mj_kg = self._lift_mj_kg(t_return_c)
        can_heat_kg_s = self.heatable_kg_s(t_return_c)
        local = np.isnan(self.set_kg_s)
        set_kg_s = self.set_kg_s * (1.0 if local.any() else total_kg_s / self.set_kg_s.sum())
        set_kg_s = np.minimum(set_kg_s, np.where(self.has_outage, can_heat_kg_s, np.inf))
        shared = self._by_merit(total_kg_s - set_kg_s[~local].sum(), local, mj_kg)
        return np.where(local, shared, set_kg_s)

    def standby_kg_s(self, t_return_c: Array) -> Array:
        """The most flow that each source under local control could heat to its aim."""
        is_local = np.isnan(self.set_kg_s) & (self.low_mw < self.high_mw)
        return np.where(is_local, self.high_mw / self._lift_mj_kg(t_return_c), 0.0)

    def heatable_kg_s(self, t_return_c: Array) -> Array:
        """The most flow that each source could heat to its aim."""
        return np.maximum(self.high_mw, 0.0) / self._lift_mj_kg(t_return_c)

    def _lift_mj_kg(self, t_return_c: Array) -> Array:
        return self.specific_heat_mj_kgk * np.maximum(self.t_aim_c - t_return_c, _LEAST_LIFT_K)

    def _by_merit(self, total_kg_s: float, sources: NDArray[np.bool_], mj_kg: Array) -> Array:
        """Offers heat as the flow that it would bring to its source's aim, and meets the total."""
        offer, per_mw = self.offer, 1 / mj_kg[self.offer.source]
        as_flow = replace(
            offer,
            preferred_mw=offer.preferred_mw * per_mw,
            low_mw=offer.low_mw * per_mw,
            high_mw=offer.high_mw * per_mw,
        )
        pooled = sources[offer.source]
        may_move = offer.is_free | self.balances[offer.source]
        movable = pooled & may_move & (self.low_mw < self.high_mw)[offer.source]
        fixed_kg_s = as_flow.preferred_mw[pooled & ~movable].sum()
        m_kg_s = np.maximum(offer.by_source(as_flow.meet(total_kg_s - fixed_kg_s, movable)), 0.0)
        pooled_kg_s = m_kg_s[sources].sum()
        if movable.any() and pooled_kg_s > 0:
            # Too little heat, or too much, is shared by all rather than left to the main source.
            m_kg_s *= max(total_kg_s, 0.0) / pooled_kg_s
        return m_kg_s
