"""What happens to the plant from outside, worked out ahead for many steps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from scenarios.arrays import Array
from scenarios.isolation import cut_off_producers
from scenarios.schema import OUTDOOR, System
from scenarios.timeline import Course
from simulators.buildings.arrays import room_types
from simulators.buildings.comfort import comfort_band
from simulators.buildings.room import room_model
from simulators.buildings.thermostat import PREHEAT_S
from simulators.engine.engine import Engine, table
from simulators.engine.model import unit_table
from simulators.engine.step import Table
from simulators.grid.network import ShiftFactors, shift_factors
from simulators.laws.efficiency import source_c
from simulators.laws.heat_price import heat_costs_per_mwh
from simulators.laws.tariffs import markets_with_peak_fee, months
from simulators.laws.valve import Valves
from simulators.laws.weather_curve import weather_curve_c

Columns = Iterator[tuple[Any, Any]]  # places, and their values [step, place]


class Networks(NamedTuple):
    """As the outages leave them."""

    factors: ShiftFactors
    shut_pipes: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Conditions:
    table: Table
    networks: dict[int, Networks]  # by the step from which each holds; the first is 0

    @property
    def steps(self) -> int:
        return len(self.table.values)

    def part(self, first: int, steps: int) -> "Conditions":
        since = max(start for start in self.networks if start <= first)
        own = {max(s - first, 0): n for s, n in self.networks.items() if since <= s < first + steps}
        return Conditions(Table(self.table.places, self.table.values[first:][:steps]), own)


def conditions(engine: Engine, course: Course, first: int, steps: int) -> Conditions:
    """From step number `first` on."""
    system, at = engine.system, engine.at
    edges_s = system.steps.network_s * np.arange(first, first + steps + 1.0)
    series = {name: signal.means(edges_s) for name, signal in course.signals.items()}
    now = system.at(lambda name, _: series[name])
    outages = course.failures(np.append(edges_s[0] - system.steps.network_s, edges_s[:-1]))
    changes = np.zeros(steps, dtype=bool)
    for is_out in outages.values():
        changes |= np.diff(is_out)
    failed = {name: is_out[1:] for name, is_out in outages.items()}
    networks, starts = {}, sorted({0, *np.flatnonzero(changes).tolist()})
    for start, end in zip(starts, [*starts[1:], steps], strict=True):
        out = frozenset(name for name, is_out in outages.items() if is_out[start + 1])
        networks[start] = Networks(shift_factors(system, out), system.pipes_among(out))
        for name in cut_off_producers(system, networks[start].shut_pipes):
            failed[name] = failed.get(name, False) | np.isin(np.arange(steps), range(start, end))
    ground = system.heat.t_ground_c
    # With no outdoor series, the curve is at its value for the coldest weather.
    t_curve_c = weather_curve_c(system.heat, series.get(OUTDOOR, -np.inf))
    single = [
        (at.ledger.begins_hour, edges_s[:-1] % 3600 == 0),
        (at.grid.balance.outages_change, changes | (edges_s[:-1] == 0)),
        (at.heat.contents.ground.t_c, series[ground] if isinstance(ground, str) else ground),
        (at.heat.search.t_curve_c, t_curve_c),
        *_of_units(now, at, series, failed),
    ]
    if markets_with_peak_fee(system):
        month, part = months(system, course.start, np.append(2 * edges_s[0] - edges_s[1], edges_s))
        single += [(at.ledger.begins_month, np.diff(month) > 0), (at.ledger.month_part, part[1:])]
    columns = [
        *((place, np.reshape(values, (-1, 1))) for place, values in single),
        *_of_demand(now, at, series, steps),
        (
            at.heat.substations.t_return_aim_c,
            Valves.of(system).over_steps().returning(now).t_return_aim_c.T,
        ),
        *_of_rooms(system, at, course, edges_s),
    ]
    return Conditions(table(steps, columns), networks)


def _of_units(
    now: System, at: Any, series: Mapping[str, Array], failed: Mapping[str, Any]
) -> Columns:
    merit_per_mwh = heat_costs_per_mwh(now, series)
    for place, (name, unit) in zip(at.heat.units, unit_table(now).items(), strict=True):
        own: dict[str, Any] = {"failed": failed.get(name, 0.0), **vars(unit.cost)}
        if unit.gives_heat:
            own |= {key: getattr(unit, key) for key in ("q_min_mw", "q_max_mw", "power_per_heat")}
            own |= {"merit_per_mwh": merit_per_mwh[name], "t_source_c": source_c(unit)}
        elif unit.dumps_heat:
            own["q_max_mw"] = unit.q_max_mw
        elif name in now.generators:
            own |= {"p_min_mw": unit.p_min_mw, "p_max_mw": unit.p_max_mw}
        elif name in now.markets:
            own |= {"p_min_mw": -unit.export_max_mw, "p_max_mw": unit.import_max_mw}
            own |= {key: getattr(unit, key) for key in ("import_fee_per_mwh", "export_fee_per_mwh")}
            own["power_per_mwh"] = series[unit.series]
            own["imbalance_per_mwh"] = series[unit.imbalance_series]
        elif name in now.renewables:
            # Meters read a little below zero when a farm stands still.
            available_mw = np.maximum(unit.share * series[unit.series], 0.0) * (1 - own["failed"])
            own |= {"p_max_mw": available_mw, **vars(unit.curtailment_cost(available_mw))}
        yield from ((place[key], values) for key, values in own.items())


def _of_demand(now: System, at: Any, series: Mapping[str, Array], steps: int) -> Columns:
    def demand_mw(elements: Mapping[str, Any], constant: str) -> Array:
        values = np.zeros((steps, len(elements)))
        for column, item in enumerate(elements.values()):
            values[:, column] = getattr(item, constant) + item.share * series.get(item.series, 0.0)
        return values

    def stated(places: Any, elements: Mapping[str, Any]) -> Array:
        """Demand that may shift is the shift's to pass on."""
        own = dict(zip(now.shifts, at.shifts.shifted.stated_mw, strict=True))
        pairs = zip(elements.items(), places, strict=False)
        return np.array([own[name] if item.shift else place for (name, item), place in pairs])

    loads, consumers = now.grid.loads, now.consumers
    draws = at.grid.draws.asked_mw[len(at.grid.draws) - len(loads) :]
    yield stated(draws, loads), demand_mw(loads, "p_mw")
    substations = at.heat.substations.stated_mw[len(now.buildings) :]
    yield stated(substations, consumers), np.maximum(demand_mw(consumers, "q_mw"), 0.0)


def _of_rooms(system: System, at: Any, course: Course, edges_s: Array) -> Columns:
    if not system.buildings:
        return
    rooms, own_s, step_s = at.heat.rooms, system.steps.buildings_s, system.steps.network_s

    def band_c(times_s: Array) -> tuple[Array, Array]:
        times = pd.Timestamp(course.start) + pd.to_timedelta(times_s, unit="s")
        return comfort_band(system, pd.DatetimeIndex(times))

    own_step = (edges_s[:-1] // own_s).astype(int)
    own_edges_s, within = own_s * np.arange(own_step[0], own_step[-1] + 2.0), own_step - own_step[0]
    t_outdoor_c = course.signals[OUTDOOR].means(own_edges_s)[within]
    t_min_c, t_max_c = (limit_c[:, within] for limit_c in band_c(own_edges_s))
    yield rooms.ends_step, edges_s[1:, None] % own_s == 0
    yield rooms.t_outdoor_c, t_outdoor_c[:, None]
    yield rooms.band_min_c, t_min_c.T
    yield rooms.band_max_c, t_max_c.T
    yield rooms.band_steady_mw, np.maximum(steady_heating_mw(system, t_outdoor_c, t_min_c).T, 0.0)
    t_preheat_c: Any = np.nan
    if any(building.setbacks for building in system.buildings.values()):
        ahead = int(PREHEAT_S // step_s)
        bottom_c = band_c(edges_s[0] + step_s * np.arange(len(edges_s) + ahead - 1))[0]
        t_preheat_c = sliding_window_view(bottom_c, ahead, axis=1).max(axis=2).T
    yield rooms.t_preheat_c, t_preheat_c


def steady_heating_mw(system: System, t_outdoor_c: Any, t_room_c: Array) -> Array:
    """[building(, step)]: what holds these room temperatures; negative where they need cooling."""
    heating_w = np.zeros(t_room_c.shape)
    for name, members in room_types(system).items():
        model = room_model(system.rooms[name])
        heating_w[members] = model.steady_heating_w(t_outdoor_c, t_room_c[members])
    return (heating_w.T * [building.count for building in system.buildings.values()]).T / 1e6
