"""Completes a driven network with units, tanks and the grid, to the readings of a whole run."""

from collections.abc import Iterator

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import HEAT_UNIT_KINDS
from scenarios.units import KINDS, kinds_that
from simulators.engine import step
from simulators.engine.engine import joined, split, table
from simulators.engine.places import slices
from simulators.engine.plant import Plant
from simulators.laws.efficiency import factor_at
from simulators.laws.merit_order import economic_dispatch
from simulators.signals import Readings
from twin.meters.network import INFLOW, ROUNDS, DrivenNetwork

_RUNNING_MW = 1e-6


class DrivenPlants:
    """A unit gives what its meter read. Others share the rest of their source's heat by merit."""

    def __init__(self, network: DrivenNetwork) -> None:
        self._network, self._drive = network, network.drive
        self._scenario = scenario = network.drive.scenario
        self._grid = Plant(scenario, network.plant.engine)
        read, self._model = self._drive.table, network.plant.engine.model.heat
        self._units = slice(self._model.network.heat_units)
        self._tanks = slice(self._units.stop, self._units.stop + len(scenario.tanks))
        self._dumped_mw = {
            kind: np.nan_to_num(read(kind, "q_mw")) for kind in kinds_that("dumps_heat")
        }
        self._unit_mw = np.hstack([read(kind, "q_mw") for kind in HEAT_UNIT_KINDS])
        self._level_mwh = read("tank", "stored_mwh")
        self._metered = {
            variable: {
                name: column
                for kind in kinds_that(ability)
                for name, column in zip(
                    scenario.names(kind, variable), read(kind, variable).T, strict=True
                )
            }
            for variable, ability in (
                ("p_mw", "gives_power"),
                ("on", "can_switch"),
                ("charge_mw", "stores_power"),
            )
        }
        unknown = np.full(self._drive.steps, np.nan)
        self._told = np.array([self._metered["on"].get(n, unknown) for n in scenario.heat_units]).T
        self._was_on: Array | None = None
        stated_mwh = self._grid.state.heat.units.stored_mwh[self._tanks]
        self._tank_mwh = np.where(np.isnan(self._level_mwh[0]), stated_mwh, self._level_mwh[0])
        self.first = network.plant.read("heat", "buildings") | {
            ("tank", "stored_mwh"): self._tank_mwh
        }
        """The readings before the first step, as far as stored heat goes."""

    def days(self) -> Iterator[tuple[slice, dict[str, Readings], Array]]:
        """Each day's steps, its readings [step, element] by plant, and the nodes' inflows."""
        engine = self._grid.engine
        for steps, heat in self._network.days(key for key in self._network.places if key != ROUNDS):
            rooms = {key: heat.pop(key) for key in engine.places["buildings"]}
            heat["consumer", "demand_mw"] = heat["consumer", "q_mw"]
            heat |= self._tank_readings(steps)
            heat |= {(kind, "q_mw"): own_mw[steps] for kind, own_mw in self._dumped_mw.items()}
            heat |= self._unit_readings(steps, heat)
            inflow_kg_s = heat.pop(INFLOW)
            plants = {"heat": heat, "buildings": rooms, "grid": self._grid_readings(steps, heat)}
            yield steps, plants, inflow_kg_s

    def _grid_readings(self, steps: slice, heat: Readings) -> Readings:
        plant, engine, count = self._grid, self._grid.engine, steps.stop - steps.start
        given = [(places, heat[key]) for key, places in engine.places["heat"].items()]
        if not steps.start:
            plant.stay(step.GRID | step.SETTLING, table(count, given))
        told = {
            v: {n: column[steps] for n, column in own.items()} for v, own in self._metered.items()
        }
        controls, places = (
            table(count, [engine.controls(count, told), *given]),
            engine.places["grid"],
        )
        readings = split(places, plant.advance(count, controls, joined(places), step.GRID))
        for key in ((kind, "stored_mwh") for kind in kinds_that("stores_power")):
            read_mwh = self._drive.table(*key)[steps]
            np.copyto(readings[key], read_mwh, where=~np.isnan(read_mwh))
            plant.state.numbers[places[key]] = readings[key][-1]
        return readings

    def _tank_readings(self, steps: slice) -> Readings:
        """A tank with no meter stands idle at the level that it had."""
        tanks, charges_mw = self._model.specs[self._tanks], self._drive.charge_mw[steps]
        kept, mwh_per_mw, capacity_mwh = tanks.kept, tanks.mwh_per_mw, tanks.capacity_mwh
        levels_mwh = np.tile(self._tank_mwh, (len(charges_mw) + 1, 1))
        for at, read_mwh in enumerate(self._level_mwh[steps] if len(tanks) else ()):
            before_mwh = levels_mwh[at + 1] = levels_mwh[at]
            level_mwh = kept * before_mwh + mwh_per_mw * charges_mw[at]
            # A meter gives the level's mean over the step, and a reading its end.
            for known_mwh in (level_mwh, read_mwh, read_mwh + (level_mwh - before_mwh) / 2):
                np.copyto(levels_mwh[at + 1], known_mwh, where=~np.isnan(known_mwh))
            levels_mwh[at + 1] = np.clip(levels_mwh[at + 1], 0.0, capacity_mwh)
        self._tank_mwh = levels_mwh[-1]
        return {
            ("tank", "charge_mw"): np.nan_to_num(charges_mw),
            ("tank", "loss_mw"): ~np.isnan(charges_mw) * tanks.loss_per_h * levels_mwh[:-1],
            ("tank", "stored_mwh"): levels_mwh[1:],
        }

    def _unit_readings(self, steps: slice, heat: Readings) -> Readings:
        specs, told, q_mw = (
            self._model.specs[self._units],
            self._told[steps],
            self._unit_mw[steps].copy(),
        )
        now = self._conditions(len(q_mw))
        high_mw = now["q_max_mw"] * ~((now["failed"] > 0) | (told < 0.5))
        low_mw = np.minimum(now["q_min_mw"] * ~specs.can_switch, high_mw)
        taken_mw = np.hstack(
            [heat["tank", "charge_mw"], *(heat[k, "q_mw"] for k in self._dumped_mw)]
        )
        taker_source = self._model.specs.source[self._units.stop : self._model.network.producers]
        for source, sent_mw in enumerate(heat["source", "q_mw"].T):
            here = specs.source == source
            made_mw = sent_mw + taken_mw[:, taker_source == source].sum(axis=1)
            left_mw = np.maximum(made_mw - np.nansum(q_mw[:, here], axis=1), 0.0)
            for at in np.flatnonzero(np.isnan(q_mw[:, here]).any(axis=1)):
                # They give the total, even if that lies outside their stated limits.
                free = at, here & np.isnan(q_mw[at])
                costs = now["merit_per_mwh"][free]
                own_mw = economic_dispatch(
                    left_mw[at], low_mw[free], high_mw[free], costs, 0 * costs
                )
                q_mw[free] = own_mw * left_mw[at] / max(own_mw.sum(), 1e-12)
        on = 1.0 * np.where(np.isnan(told), q_mw > _RUNNING_MW, told >= 0.5)
        starts = np.maximum(
            np.diff(on, axis=0, prepend=on[:1] if self._was_on is None else self._was_on), 0
        )
        self._was_on, readings = on[-1:], {}
        factors = self._efficiency_factors(steps, heat)
        for kind, own in slices(
            {k: len(self._scenario.elements(k)) for k in HEAT_UNIT_KINDS}
        ).items():
            switches = specs.can_switch[own]
            readings[kind, "q_mw"] = q_mw[:, own]
            readings[kind, "on"], readings[kind, "starts"] = (
                on[:, own][:, switches],
                starts[:, own][:, switches],
            )
            readings[kind, "efficiency_factor"] = factors[:, own][:, specs.follows_temperature[own]]
            if KINDS[kind].takes_power:
                readings[kind, "p_mw"] = (q_mw * now["power_per_heat"] / factors)[:, own]
        return readings

    def _efficiency_factors(self, steps: slice, heat: Readings) -> Array:
        """[step, heat unit]"""
        units = self._scenario.at(lambda name, _: self._drive.series[name][steps]).heat_units
        t_supply_c, t_return_c = (heat["source", v].T for v in ("t_supply_c", "t_return_c"))
        factors = np.ones((steps.stop - steps.start, len(units)))
        for at, (unit, source) in enumerate(
            zip(units.values(), self._model.specs.source, strict=False)
        ):
            factors[:, at] = factor_at(unit, t_supply_c[source], t_return_c[source])
        return factors

    def _conditions(self, steps: int) -> dict[str, Array]:
        """[step, heat unit] by field, for the steps that the grid is about to make."""
        plant, units = self._grid, self._grid.engine.at.heat.units[self._units]
        fields = ("failed", "q_min_mw", "q_max_mw", "merit_per_mwh", "power_per_heat")
        places, time_s = {name: units[name].astype(np.intp) for name in fields}, plant.time_s
        values = plant.advance(steps, read=joined(places), stages=0)
        plant.time_s = time_s
        return split(places, values)
