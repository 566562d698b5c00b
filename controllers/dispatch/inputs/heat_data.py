"""The heat side's data of one solve, brought from the full network to the planning network."""

from dataclasses import replace
from typing import Any

import numpy as np

from controllers.dispatch.inputs.situation import Situation
from controllers.dispatch.model.setup import ModelSetup
from controllers.dispatch.network.circuit import PipeNetwork, shared_out
from controllers.dispatch.network.reduction import Reduction
from controllers.dispatch.network.steady_state import Loads
from controllers.dispatch.network.transport import CELLS
from controllers.estimation.estimator import Estimator
from controllers.interface import Measurements
from scenarios.arrays import Array
from scenarios.schema import CUSTOMER_KINDS, System
from simulators.heat.pipes import J_PER_MWH
from simulators.laws.valve import by_substation

Data = dict[str, Any]

NO_LIMIT_C = -273.15
HEAD_MARGIN = 0.05  # of the head for the pipes: a plan's friction factors are those of rated flows


class HeatData:
    """Where the planning network is the full one, each group is one substation."""

    def __init__(
        self, system: System, full: PipeNetwork, reduction: Reduction, situation: Situation
    ) -> None:
        self._system, self._full, self._reduction = system, full, reduction
        self.situation, self._steady = situation, situation.steady
        self._planned = planned = reduction.network
        self._members = reduction.members
        self._buildings = len(reduction.system.buildings)
        self.steady_kg_s = self._members @ self._steady.valve_kg_s
        self.t_supply_c = self._mean(self._steady.t_supply_c, self._steady.valve_kg_s)
        valves, q_mw = planned.valves.over_steps(), self._members @ situation.loads.q_mw
        self._t_return_c = self.t_supply_c - q_mw / np.maximum(
            valves.specific_heat_mj_kgk * self.steady_kg_s, 1e-30
        )
        if reduction.is_reduced:
            # A group returns what its members do, which shifts with their shares of the flow.
            varies = ~valves.is_building & np.isinf(valves.most_cooling_k) & (q_mw > 0)
            t_aim_c = np.where(varies, self._t_return_c, valves.t_return_aim_c)
            valves = replace(valves, t_return_aim_c=t_aim_c)
        self.loads = Loads(valves, q_mw, self._by_room(situation.rooms.held_c))

    def rooms(self, stores_heat: bool) -> Data:
        rooms, own = self.situation.rooms, slice(self._buildings)
        return {
            "t_room_drift_c": self._by_room(rooms.drift_c)[own],
            "t_room_least_c": self._by_room(rooms.least_c)[own],
            "t_room_most_c": self._by_room(rooms.most_c if stores_heat else rooms.held_c)[own],
            "demand_mw": self.loads.q_mw[self._buildings :][
                : len(self._reduction.system.consumers)
            ],
        }

    def water(self, setup: ModelSetup, estimator: Estimator) -> Data:
        network, cells = setup.network, self._reduction.cells
        sides_c = estimator.water.pipes.profile(CELLS).reshape(2, -1)
        content_c = (cells @ sides_c.T).T.reshape(2, -1, CELLS)
        # Cells count from the outlet. For return water that runs forward, that is the start.
        from_start = np.array([~network.forward, network.forward])[:, :, None]
        return {
            "t_content_c": np.where(from_start, content_c, content_c[:, :, ::-1]),
            "t_ground_c": self._steady.t_ground_c,
            "supply_bias_k": self._bias_k(estimator.water.supply_bias_k),
            "terminal_mwh": self._terminal_mwh(setup, estimator),
            **self._limits_c(),
        }

    def pressures(self, measurements: Measurements) -> Data:
        """A group keeps the limits of its worst members, by their measured offsets from it."""
        full, planned, heat = self._full.layout, self._planned.layout, self._system.heat
        node, steps = self._reduction.node, len(self._steady.t_sent_c)
        least_bar = np.zeros((len(node), steps))
        least_bar[planned.substation_node] = heat.dp_min_bar
        most_bar = np.outer(full.node_dp_max_bar[node], np.ones(steps))
        if self._reduction.is_reduced:
            valve_kg_s = self._latest(measurements, "m_kg_s")
            load = self.steady_kg_s.sum(axis=0) / max(valve_kg_s.sum(), 1e-12)
            below_bar = self._below_groups_bar(measurements, valve_kg_s)
            below_bar = below_bar[:, None] * np.minimum(load, 2.0) ** 2
            ceiling_bar = full.node_dp_max_bar[full.substation_node, None] + below_bar
            for own, members in zip(
                planned.substation_node, self._members.tolil().rows, strict=True
            ):
                least_bar[own] += below_bar[members].max(axis=0)
                most_bar[own] = ceiling_bar[members].min(axis=0)
        spare_bar = HEAD_MARGIN * (self.situation.margin_k > 0) * np.abs(most_bar - heat.dp_min_bar)
        return {"dp_least_bar": least_bar, "dp_most_bar": most_bar - spare_bar}

    def applied(self, measurements: Measurements) -> Data:
        """Standing water reads far from where it will be once it flows, so it counts for little."""
        heat, valve_kg_s = self._system.heat, self._latest(measurements, "m_kg_s")
        t_cooled_c = self._mean(self._latest(measurements, "t_return_c"), valve_kg_s)
        t_source_c = measurements.history("source", "t_supply_c").to_numpy()[-1]
        flows = measurements.history("source", "m_kg_s").to_numpy()[-1] > 0
        if flows.any():
            t_source_c = np.where(flows, t_source_c, t_source_c[flows].mean())
        return {
            "applied_m_kg_s": self._members @ valve_kg_s,
            "applied_t_source_c": np.clip(t_source_c, heat.t_supply_min_c, heat.t_supply_max_c),
            "applied_t_cooled_c": np.clip(t_cooled_c, heat.t_return_min_c, heat.t_return_max_c),
        }

    def _limits_c(self) -> Data:
        """A plan holds the limits of the nodes whose flow it sets, and a floor for the others."""
        heat, valves, needs = self._system.heat, self.loads.valves, self.situation.needs
        full, planned, margin_k = self._full, self._planned, self.situation.margin_k
        is_followed = (full.is_inlet | ~full.valves.is_self_acting) & ~needs.out_of_reach
        is_followed &= not self._reduction.is_reduced
        floor_c = needs.floor_c(~is_followed)
        limit_c = np.full(len(planned.layout.nodes), NO_LIMIT_C)
        if is_followed.any():
            node, stated_c = full.layout.substation_node, np.array(self._system.supply_limits_c())
            serves = np.bincount(node[is_followed], minlength=len(stated_c)) > 0
            if not full.flows_are_free:
                leads_to = self._steady.tracer.leads_to
                serves |= ~leads_to(node[~is_followed]) | leads_to(node[is_followed])
            limit_c[serves] = stated_c[serves]
        has_no_aim = (valves.is_building & ~valves.is_self_acting) | planned.is_bypass[:, None]
        own_c = np.where(has_no_aim, NO_LIMIT_C, valves.t_return_aim_c)
        least_c = np.maximum(own_c, heat.t_return_min_c + margin_k)
        most_c = heat.t_return_max_c - margin_k
        # No plan can keep a self-acting return cooler than its customer makes it.
        own_most_c = np.where(self.loads.q_mw > 0, np.maximum(most_c, self._t_return_c + 1), 250.0)
        sent_least_c = np.maximum(floor_c, heat.t_supply_min_c + margin_k)
        sent_most_c = heat.t_supply_max_c - margin_k
        own_most_c = np.where(planned.is_inlet[:, None], own_c, own_most_c)
        enough_c = valves.least_supply_c(self.loads.q_mw, self.loads.t_room_c, heat.t_return_max_c)
        # Colder water than the weather curve's would add to a plug, and hotter pass it more slowly.
        sources = self.situation.sources
        flush_c = np.clip(self._steady.t_sent_c, sent_least_c, sent_most_c)
        lower_limits_c = {
            "t_enough_c": enough_c + margin_k,
            "t_source_least_c": np.where(sources.flush_mw.any(axis=0), flush_c, sent_least_c),
            # Mixing evens out what the margin guards against. With all of it, a node's limit would
            # bind in place of the one upstream, through the pipe's delay, which makes simplex
            # bases unstable.
            "t_supply_least_c": limit_c[:, None] + margin_k / 2,
            "t_return_least_c": NO_LIMIT_C
            if full.flows_are_free
            else heat.t_return_min_c + margin_k / 2,
        }
        # With no heat to be had, a plan could chase these only by starving its customers.
        banded = self.situation.banded_c
        lower_limits_c["t_source_least_c"] = banded(lower_limits_c["t_source_least_c"])
        return {
            **{k: np.where(sources.lacks_heat, NO_LIMIT_C, c) for k, c in lower_limits_c.items()},
            "t_source_most_c": banded(np.where(sources.flush_mw > 0, flush_c, sent_most_c)),
            "t_cooled_least_c": np.where(
                valves.is_self_acting | sources.lacks_heat, own_c, least_c
            ),
            "t_cooled_most_c": np.where(valves.is_self_acting, own_most_c, most_c),
        }

    def _terminal_mwh(self, setup: ModelSetup, estimator: Estimator) -> float:
        """Pipes and tanks as full as when the run began, and rooms as if held at their least."""
        tanks = self._system.tanks.values()
        required_mwh = sum(tank.start_mwh for tank in tanks)
        if setup.transport.stores_heat:
            layout, pipes = self._full.layout, estimator.water.pipes
            # A plan counts heat from the ground's temperature at its end.
            cooler_k = pipes.contents.ground.t_reference_c - self._steady.t_ground_c[-1]
            pair_mwh_k = 2 * layout.thermal_kg * layout.water.specific_heat_j_kgk / J_PER_MWH
            first_mwh = np.array(estimator.first_pipe_mwh) + pair_mwh_k * cooler_k
            is_live = setup.network.is_live[: len(setup.network.forward)]
            required_mwh += (self._reduction.pipe_share @ first_mwh)[is_live].sum()
            required_mwh += np.sum(setup.rooms.kept_hours * self.loads.q_mw[: self._buildings])
        return float(required_mwh)

    def _bias_k(self, bias_k: Array) -> Array:
        """A group's node gathers the errors of all the pipes that its own stands for."""
        if not self._reduction.is_reduced:
            return bias_k
        tracer, layout = self._steady.tracer, self._planned.layout
        gained = self._reduction.pipe_share @ (tracer.pipe_kg_s * bias_k[tracer.downstream])[:, 0]
        by_node = np.bincount(layout.start, gained, len(layout.nodes))
        by_node += np.bincount(layout.end, gained, len(layout.nodes))
        planned_k = np.zeros(len(layout.nodes))
        own, is_group = layout.substation_node, ~self._planned.is_inlet
        planned_k[own] = is_group * by_node[own] / np.maximum(self.steady_kg_s[:, 0], 1e-9)
        return planned_k

    def _below_groups_bar(self, measurements: Measurements, valve_kg_s: Array) -> Array:
        """By substation, how far its differential pressure now lies under its group's."""
        full, planned = self._full, self._planned
        pipe_kg_s = measurements.history("pipe", "m_kg_s")[full.layout.pipes].to_numpy()[-1]
        loss_bar = full.hydraulics.head_loss_bar(pipe_kg_s * full.layout.listed_sign)
        shares = np.maximum(measurements.history("source", "m_kg_s").to_numpy()[-1], 0.0)
        group_kg_s = self._members @ valve_kg_s
        planned_kg_s = planned.pipe_flows(group_kg_s, shared_out(group_kg_s.sum(), shares))
        group_bar = planned.hydraulics.head_loss_bar(planned_kg_s, planned.resistance)
        own_bar = self._members.T @ group_bar[planned.layout.substation_node]
        return loss_bar[full.layout.substation_node] - own_bar

    def _latest(self, measurements: Measurements, variable: str) -> Array:
        rows = (measurements.history(kind, variable).to_numpy()[-1] for kind in CUSTOMER_KINDS)
        return by_substation(self._system, *rows)

    def _by_room(self, by_building: Array) -> Array:
        counts = np.array([building.count for building in self._system.buildings.values()])
        weights = by_substation(self._system, counts)[:, None]
        return self._mean(by_substation(self._system, by_building), weights)

    def _mean(self, values: Array, weights: Array) -> Array:
        weights = np.maximum(weights, 1e-12)
        return self._members @ (weights * values) / (self._members @ weights)
