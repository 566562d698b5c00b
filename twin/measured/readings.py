"""A driven network's state, as the readings that the plants of a run give."""

from itertools import compress

import numpy as np
import pandas as pd

from scenarios.arrays import Array
from scenarios.schema import CUSTOMER_KINDS, HEAT_UNIT_KINDS, SUBSTATION_KINDS, Scenario
from scenarios.timeline import Timeline
from scenarios.units import KINDS, kinds_that
from simulators.buildings.comfort import comfort_band, discomfort_k
from simulators.grid.plant import GridPlant
from simulators.heat.plant import UNSETTLED
from simulators.heat.pumps import Flows, Pumps
from simulators.laws.heat_price import heat_cost_per_mwh, power_price
from simulators.laws.merit_order import economic_dispatch
from simulators.laws.tank import tank_step
from simulators.signals import Readings, Setpoints
from twin.measured.network import DrivenNetwork

_RUNNING_MW = 1e-6


def water_readings(network: DrivenNetwork, step: int) -> Readings:
    """[variant, element]: all that a meter of water or of a room can be compared with."""
    layout, water, scenario = network.layout, network.water, network.drive.scenario
    sent_c = network.drive.sources.t_supply_c[step] + 0 * water.source_kg_s
    back_c = water.return_c[:, layout.source_node]
    mw_k = layout.water.specific_heat_j_kgk / 1e6 * water.source_kg_s
    readings = {
        ("heat_node", "t_supply_c"): water.supply_c,
        ("heat_node", "t_return_c"): water.return_c,
        ("pipe", "m_kg_s"): (layout.listed_sign * water.pipe_kg_s)[:, layout.listed_order] + 0.0,
        ("source", "m_kg_s"): water.source_kg_s,
        ("source", "t_supply_c"): np.where(mw_k > 0, sent_c, water.supply_c[:, layout.source_node]),
        ("source", "t_return_c"): back_c,
        ("source", "q_mw"): mw_k * (sent_c - back_c),
        ("building", "t_room_c"): network.t_room_c,
    }
    first = 0
    for kind in SUBSTATION_KINDS:
        own = slice(first, first := first + len(scenario.elements(kind)))
        readings[kind, "m_kg_s"] = water.substation_kg_s[:, own]
        if kind in CUSTOMER_KINDS:
            readings[kind, "q_mw"] = water.substation_mw[:, own]
            readings[kind, "t_return_c"] = water.cooled_c[:, own]
            readings[kind, "t_supply_c"] = water.supply_c[:, layout.substation_node[own]]
    return readings


class DrivenPlants:
    """Completes the water's state with pressures, units, tanks, comfort and the grid.

    A unit gives what its meter read. The others share the rest of their source's heat by merit.
    """

    def __init__(self, network: DrivenNetwork) -> None:
        self._network, self._drive = network, network.drive
        self._scenario = scenario = network.drive.scenario
        self._timeline, self._pumps = Timeline(scenario), Pumps(network.layout, scenario.heat)
        table = self._drive.table
        self._unit_mw = np.hstack([table(kind, "q_mw") for kind in HEAT_UNIT_KINDS])
        self._level_mwh = table("tank", "stored_mwh")
        self._metered = {
            (variable, name): column
            for variable, ability in (("p_mw", "gives_power"), ("on", "can_switch"))
            for kind in kinds_that(ability)
            for name, column in zip(
                scenario.names(kind, variable), table(kind, variable).T, strict=True
            )
            if not np.isnan(column).all()
        }
        self._is_on = {name: rule.on_at_start for name, rule in scenario.commitments.items()}
        tanks = scenario.tanks.values()
        self._capacity_mwh = np.array([tank.capacity_mwh for tank in tanks])
        self._loss_per_h = np.array([tank.loss_per_h for tank in tanks])
        stated_mwh = self._capacity_mwh * [tank.start_fraction for tank in tanks]
        self._tank_mwh = np.where(np.isnan(self._level_mwh[0]), stated_mwh, self._level_mwh[0])
        edges = pd.to_datetime(self._drive.edges_s, unit="s", utc=True)
        self._band_c = np.array(comfort_band(scenario, edges))
        self._grid: GridPlant | None = None

    def stored_mwh(self) -> dict[str, Array]:
        return {
            "pipe": self._pair_totals(self._network.pipes.stored_mwh()),
            "tank": self._tank_mwh,
            "building": self._network.rooms.stored_mwh()[0],
        }

    def readings(self, step: int) -> dict[str, Readings]:
        """By plant, once the network has made this step."""
        step_s = self._drive.step_s
        heat = {key: values[0] for key, values in water_readings(self._network, step).items()}
        t_room_c, band_c = heat.pop(("building", "t_room_c")), self._band_c[:, :, step]
        heat |= self._tanks(step) | self._pressures()
        heat |= self._units(step, heat["source", "q_mw"], heat["tank", "charge_mw"])
        stored_mwh = self.stored_mwh()
        heat |= {
            ("pipe", "loss_mw"): self._pair_totals(self._network.loss_mw),
            ("pipe", "stored_mwh"): stored_mwh["pipe"],
            ("consumer", "demand_mw"): heat["consumer", "q_mw"],
            ("consumer", "unserved_mw"): 0 * heat["consumer", "q_mw"],
            UNSETTLED: np.zeros(1),
        }
        rooms = {
            ("building", "t_room_c"): t_room_c,
            ("building", "t_min_c"): band_c[0],
            ("building", "t_max_c"): band_c[1],
            ("building", "discomfort_k"): discomfort_k(t_room_c, *band_c),
            ("building", "stored_mwh"): stored_mwh["building"],
        }
        self._grid = self._grid or GridPlant(self._scenario, heat)
        grid = self._grid.step(step * step_s, step_s, self._setpoints(step), heat)
        return {"heat": heat, "buildings": rooms, "grid": grid}

    def _setpoints(self, step: int) -> Setpoints:
        setpoints: dict[str, dict[str, float]] = {}
        for (variable, name), values in self._metered.items():
            if not np.isnan(values[step]):
                setpoints.setdefault(variable, {})[name] = float(values[step])
        return setpoints

    def _pair_totals(self, by_side: Array) -> Array:
        return by_side.reshape(2, -1).sum(axis=0)[self._network.layout.listed_order]

    def _pressures(self) -> Readings:
        water, static_bar = self._network.water, self._network.layout.static_bar
        loss_bar = self._network.hydraulics.head_loss_bar(water.pipe_kg_s[0])
        flows = Flows(water.substation_kg_s[0], water.source_kg_s[0], water.pipe_kg_s[0], loss_bar)
        half_dp_bar = self._pumps.differential_bar(flows) / 2
        return {
            ("heat_node", "p_supply_bar"): static_bar + half_dp_bar,
            ("heat_node", "p_return_bar"): static_bar - half_dp_bar,
            ("pump", "p_mw"): np.maximum(self._pumps.power_mw(flows), 0.0),
        }

    def _tanks(self, step: int) -> Readings:
        """A tank with no meter stands idle at the level that it had."""
        charge_mw, hours = self._drive.charge_mw[step], self._drive.step_s / 3600
        loss_mw = np.where(np.isnan(charge_mw), 0.0, self._loss_per_h * self._tank_mwh)
        kept, mwh_per_mw = tank_step(self._loss_per_h, hours)
        level_mwh = kept * self._tank_mwh + mwh_per_mw * charge_mw
        # A meter gives the level's mean over the step, and a reading its end.
        read_mwh = self._level_mwh[step] + (level_mwh - self._tank_mwh) / 2
        for known_mwh in (level_mwh, self._level_mwh[step], read_mwh):
            self._tank_mwh = np.where(np.isnan(known_mwh), self._tank_mwh, known_mwh)
        self._tank_mwh = np.clip(self._tank_mwh, 0.0, self._capacity_mwh)
        return {
            ("tank", "charge_mw"): np.nan_to_num(charge_mw),
            ("tank", "loss_mw"): loss_mw,
            ("tank", "stored_mwh"): self._tank_mwh,
        }

    def _units(self, step: int, source_mw: Array, charge_mw: Array) -> Readings:
        time_s, step_s = step * self._drive.step_s, self._drive.step_s
        now, told = self._timeline.system_at(time_s, step_s), self._setpoints(step).get("on", {})
        stopped = self._timeline.out_of_service(time_s) | {n for n in told if told[n] < 0.5}
        spot = (self._drive.series[market.series][step] for market in now.markets.values())
        price, units = power_price(now, spot), now.heat_units
        q_mw = dict(zip(units, self._unit_mw[step], strict=True))
        for node, sent_mw in zip(self._network.layout.sources, source_mw, strict=True):
            here = [name for name, unit in units.items() if unit.node == node]
            if unmetered := [name for name in here if np.isnan(q_mw[name])]:
                made_mw = sent_mw + charge_mw[[t.node == node for t in now.tanks.values()]].sum()
                left_mw = max(made_mw - np.nansum([q_mw[name] for name in here]), 0.0)
                q_mw |= _by_merit(now, unmetered, stopped, left_mw, price)
        readings = {}
        for kind in HEAT_UNIT_KINDS:
            own = now.elements(kind)
            readings[kind, "q_mw"] = own_mw = np.array([q_mw[name] for name in own])
            if KINDS[kind].takes_power:
                readings[kind, "p_mw"] = own_mw / [unit.heat_per_power for unit in own.values()]
            names = now.names(kind, "on")
            on = [told.get(name, float(q_mw[name] > _RUNNING_MW)) >= 0.5 for name in names]
            started = {name for name in compress(names, on) if step and not self._is_on[name]}
            readings[kind, "on"] = np.array(on, dtype=float)
            readings[kind, "starts"] = np.array([name in started for name in names], dtype=float)
            self._is_on |= zip(names, on, strict=True)
        return readings


def _by_merit(
    now: Scenario, names: list[str], stopped: frozenset[str], total_mw: float, price: float
) -> dict[str, float]:
    """They give the total, even if that lies outside their stated limits."""
    units = [now.heat_units[name] for name in names]
    high_mw = np.array([u.q_max_mw * (n not in stopped) for n, u in zip(names, units, strict=True)])
    low_mw = np.minimum([0.0 if u.commitment else u.q_least_mw for u in units], high_mw)
    costs = np.array([heat_cost_per_mwh(unit, price) for unit in units])
    q_mw = economic_dispatch(total_mw, low_mw, high_mw, costs, 0 * costs)
    return dict(zip(names, q_mw * total_mw / max(q_mw.sum(), 1e-12), strict=True))
