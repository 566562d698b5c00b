"""Sources: the units and tanks at one node, with one pump and one outlet temperature."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenarios.arrays import Array
from scenarios.schema import HEAT_UNIT_KINDS, OUTDOOR, System
from scenarios.schema.heat import HeatNetwork
from scenarios.timeline import Timeline
from simulators.heat.layout import HeatLayout
from simulators.heat.producers import Producers
from simulators.heat.source_step import Caps, Offer, SourceStep
from simulators.heat.substations import setpoint_values
from simulators.laws.heat_price import power_price
from simulators.laws.switching import Switches
from simulators.signals import Setpoints

_RUNNING_MW = 1e-9


def weather_curve_c(heat: HeatNetwork, t_outdoor_c: ArrayLike) -> Array:
    """The supply temperature under local control, in the shape of `t_outdoor_c`."""
    outdoor_c, supply_c = np.array(
        [(point.t_outdoor_c, point.t_supply_c) for point in heat.curve]
    ).T
    return np.interp(np.asarray(t_outdoor_c, dtype=float), outdoor_c, supply_c)


class Sources:
    """Turns setpoints, outages and the weather into each step's `SourceStep`."""

    def __init__(self, system: System, layout: HeatLayout, timeline: Timeline) -> None:
        self._system = system
        self._layout = layout
        self._timeline = timeline
        self.producers = Producers(system)
        self._source = np.array([layout.sources.index(node) for node in self.producers.nodes])
        self._alphabetical = np.argsort(np.argsort(self.producers.names))
        self.switches = Switches(system, HEAT_UNIT_KINDS, timeline.out_of_service(0.0))
        self._flows_are_free = any(
            map(system.is_self_acting, [*system.buildings, *system.consumers])
        )
        self.no_caps = Caps(
            np.full(len(system.heat_units), np.inf), np.full(len(layout.sources), np.inf)
        )
        self.t_sent_c = np.zeros(len(layout.sources))
        """The outlet temperatures of the last step, or the aim of a source that stood still."""

    def settled_step(self, now: System, duration_s: float) -> SourceStep:
        """A demand under the units' least output would trip them anyway, so it starts cool."""
        self.producers.follow(now)
        limits_mw = self.producers.settled_limits_mw(self.stopped(0.0))
        step = self._step(now, 0.0, duration_s, {}, self.no_caps, *limits_mw)
        return replace(step, low_mw=np.zeros_like(step.low_mw))

    def switch(self, time_s: float, duration_s: float, setpoints: Setpoints) -> None:
        """Start and stop the units. This comes first in each step, and only once."""
        failed = self._timeline.out_of_service(time_s)
        self.switches.step(setpoints.get("on", {}), failed, duration_s)

    def stopped(self, time_s: float) -> frozenset[str]:
        return self._timeline.out_of_service(time_s) | self.switches.off

    def step(
        self, now: System, time_s: float, duration_s: float, setpoints: Setpoints, caps: Caps
    ) -> SourceStep:
        """`now` is the system with its series' values in this step."""
        self.producers.follow(now)
        limits_mw = self.producers.limits_mw(duration_s / 3600, self.stopped(time_s))
        step = self._step(now, time_s, duration_s, setpoints, caps, *limits_mw)
        return replace(step, t_aim_c=self._ramped_c(step.t_aim_c, duration_s))

    def _ramped_c(self, t_aim_c: Array, duration_s: float) -> Array:
        """As near the aims as the ramp allows. It never delays the way back within the limits."""
        heat = self._system.heat
        reach_k = (heat.t_supply_ramp_k_per_h or np.inf) * duration_s / 3600
        t_from_c = np.clip(
            self.t_sent_c,
            np.minimum(t_aim_c, heat.t_supply_min_c),
            np.maximum(t_aim_c, heat.t_supply_max_c),
        )
        return np.clip(t_aim_c, t_from_c - reach_k, t_from_c + reach_k)

    def _step(
        self,
        now: System,
        time_s: float,
        duration_s: float,
        setpoints: Setpoints,
        caps: Caps,
        low_mw: Array,
        high_mw: Array,
    ) -> SourceStep:
        layout, heat, producers = self._layout, self._system.heat, self.producers
        unit_mw = setpoint_values(setpoints.get("q_mw"), list(now.heat_units))
        charge_mw = setpoint_values(setpoints.get("charge_mw"), list(now.tanks))
        set_mw = np.concatenate([unit_mw, -charge_mw])
        # A remote tank is filled through its inlet, and gives nothing meanwhile.
        filling_mw = producers.is_remote * np.clip(
            np.nan_to_num(-set_mw), 0.0, -np.minimum(low_mw, 0)
        )
        low_mw = np.where(producers.is_remote, 0.0, low_mw)
        high_mw = np.where(filling_mw > 0, 0.0, high_mw)
        uncapped_mw, high_mw = high_mw, np.minimum(high_mw, self._most_mw(caps))
        low_mw = np.minimum(low_mw, high_mw)
        spot_prices = [
            self._timeline.mean(m.series, time_s, duration_s) for m in now.markets.values()
        ]
        offer = self._offer(set_mw, low_mw, high_mw, power_price(now, spot_prices))
        failed = self._timeline.out_of_service(time_s)
        is_off = np.array([name in self.switches.off for name in producers.names])
        is_out = np.array([name in failed for name in producers.names]) | (is_off & (set_mw > 0))
        set_c = setpoint_values(setpoints.get("t_supply_c"), layout.sources)
        # What a unit has no power for is lost as it is in an outage.
        unpowered_mw = np.fmax(np.minimum(set_mw, uncapped_mw) - high_mw, 0.0)
        lost_mw = offer.by_source(np.where(is_out, np.fmax(set_mw, 0.0), unpowered_mw))
        source_low_mw, source_high_mw = self._heat_range_mw(offer, ~np.isnan(set_c), lost_mw)
        set_kg_s = np.maximum(setpoint_values(setpoints.get("source_m_kg_s"), layout.sources), 0.0)
        if not set_kg_s.sum() > 0:  # some source has no setpoint, so the rest are no shares
            set_kg_s[layout.main_source] = np.nan
        is_running = offer.by_source(offer.preferred_mw) > _RUNNING_MW
        return SourceStep(
            offer=offer,
            t_aim_c=np.where(np.isnan(set_c), self._curve_c(time_s, duration_s), set_c),
            low_mw=source_low_mw,
            high_mw=source_high_mw,
            planned_mw=float(np.nansum(set_mw[~np.isnan(set_c[self._source])])),
            set_kg_s=set_kg_s,
            has_outage=offer.by_source(is_out | (high_mw < uncapped_mw)) > 0,
            balances=self._flows_are_free & ~np.isnan(set_c) & is_running,
            filling_mw=filling_mw[producers.is_remote],
            most_kg_s=caps.pump_kg_s,
            t_trip_c=heat.t_supply_max_c + heat.trip_margin_k,
            specific_heat_mj_kgk=layout.water.specific_heat_j_kgk / 1e6,
        )

    def _most_mw(self, caps: Caps) -> Array:
        """By producer. Nothing gives heat at a source whose pump stands."""
        most_mw = np.full(len(self._source), np.inf)
        most_mw[: len(caps.unit_mw)] = caps.unit_mw
        return np.where(caps.pump_kg_s[self._source] > 0, most_mw, 0.0)

    def _offer(self, set_mw: Array, low_mw: Array, high_mw: Array, price: float) -> Offer:
        """Producers without a setpoint move before those with one, and units before tanks."""
        is_free, is_tank = np.isnan(set_mw), self.producers.is_tank
        costs = self.producers.costs_per_mwh(price)
        return Offer(
            source=self._source,
            preferred_mw=np.clip(np.where(is_free, 0.0, set_mw), low_mw, high_mw),
            low_mw=low_mw,
            high_mw=high_mw,
            cost_per_mwh=costs,
            is_free=is_free,
            raise_order=np.lexsort((self._alphabetical, costs, is_tank, ~is_free)),
            lower_order=np.lexsort((-self._alphabetical, -costs, is_tank, ~is_free)),
        )

    def _heat_range_mw(
        self, offer: Offer, has_set_c: NDArray[np.bool_], lost_mw: Array
    ) -> tuple[Array, Array]:
        """The heat within which each source may hold its temperature.

        What an outage takes from the setpoints falls to the source's other producers, and what
        they cannot give to the main source.
        """
        is_beside_units = self.producers.is_tank & ~self.producers.is_remote
        has_free_unit = offer.by_source(offer.is_free & ~is_beside_units) > 0
        moves = has_set_c[offer.source] | (offer.is_free & has_free_unit[offer.source])
        low_mw = offer.by_source(np.where(moves, offer.low_mw, offer.preferred_mw))
        high_mw = offer.by_source(np.where(moves, offer.high_mw, offer.preferred_mw))
        if lost_mw.any():
            main, most_mw = self._layout.main_source, offer.by_source(offer.high_mw)
            short_mw = np.maximum(offer.by_source(offer.preferred_mw) + lost_mw - most_mw, 0.0)
            lost_mw[main] += short_mw.sum() - short_mw[main]
            high_mw = np.minimum(high_mw + lost_mw, most_mw)
            low_mw = np.where(has_set_c | has_free_unit, low_mw, high_mw)
        return low_mw, high_mw

    def _curve_c(self, time_s: float, duration_s: float) -> Array:
        """With no outdoor series, the curve's value for the coldest weather."""
        known = OUTDOOR in self._timeline.signals
        t_outdoor_c = self._timeline.mean(OUTDOOR, time_s, duration_s) if known else -np.inf
        return weather_curve_c(self._system.heat, t_outdoor_c)
