"""Demand against what the units and valves can give."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scenarios.arrays import Array
from scenarios.checks.demand import RunProfile
from scenarios.checks.fault import Fault, Key
from scenarios.checks.values import elements
from scenarios.readers.spelling import listed
from scenarios.schema import Scenario, table_key
from scenarios.units import kinds_that
from scenarios.units.chp import Chp

_WRONG_UNIT_FACTOR = 100.0  # no overload that anyone would study, but kW taken for MW


def wrong_units(scenario: Scenario) -> Iterator[Fault]:
    for key, what, need_mw, most_mw in _balances(scenario, RunProfile(scenario)):
        if _betrays_unit(need_mw, most_mw):
            yield Fault(
                key,
                f"the {what} reaches {need_mw.max():,.0f} MW, against a capacity of "
                f"{most_mw.max():.4g} MW. Is it in kW? Set its series' `unit`.",
            )


def _betrays_unit(need_mw: Array, most_mw: Array) -> bool:
    """Peak against peak, since sunshine or wind may all but vanish in a single hour."""
    return 0 < _WRONG_UNIT_FACTOR * most_mw.max() < need_mw.max()


def shortfalls(scenario: Scenario) -> Iterator[Fault]:
    profile = RunProfile(scenario)
    for key, what, need_mw, most_mw in _balances(scenario, profile):
        hour = int((need_mw - most_mw).argmax())
        if most_mw[hour] * (1 + 1e-9) < need_mw[hour] and not _betrays_unit(need_mw, most_mw):
            yield Fault(
                key,
                f"the {what} reaches {need_mw[hour]:.4g} MW, beyond the capacity of "
                f"{most_mw[hour]:.4g} MW at {profile.time(hour)}. The rest will go unserved.",
            )
    needs_mw, hour = profile.heat_peak()
    at_peak = profile.system(hour)
    for key, substation in elements(scenario, "building", "consumer"):
        need_kg_s = least_flow_kg_s(at_peak, key[-1], needs_mw.get(key[-1], 0.0))
        if need_kg_s > (substation.m_max_kg_s or need_kg_s):
            yield Fault(
                (*key, "m_max_kg_s"),
                f"the valve is too small: the demand needs {need_kg_s:.3g} kg/s or more.",
            )


def _surplus_heat(scenario: Scenario, profile: RunProfile) -> Iterator[Fault]:
    """Of the units that cannot stop, where it outlasts the room in the tanks and the pipes."""
    heat, system = scenario.heat, profile.system()
    least_mw = {
        n: u.q_least_mw + profile.zero for n, u in system.heat_units.items() if not u.commitment
    }
    if not (names := [name for name, own_mw in least_mw.items() if own_mw.any()]):
        return
    t_ground_c = (
        profile.series(heat.t_ground_c) if isinstance(heat.t_ground_c, str) else heat.t_ground_c
    )
    excess_k = heat.t_supply_max_c + heat.t_return_min_c - 2 * t_ground_c
    loss_mw = sum(pipe.loss_w_mk * pipe.length_m for pipe in heat.pipes.values()) * excess_k / 1e6
    cooled_mw = sum(unit.q_max_mw for unit in system.units("dumps_heat").values())
    surplus_mw = sum(least_mw.values()) - profile.heat_mw() - loss_mw - cooled_mw
    total_mwh = np.cumsum(np.append(0.0, surplus_mw)) * scenario.hours / len(surplus_mw)
    volume_m3 = sum(np.pi / 4 * pipe.diameter_m**2 * pipe.length_m for pipe in heat.pipes.values())
    room_k = max(heat.t_supply_max_c - max(point.t_supply_c for point in heat.curve), 0.0)
    room_mwh = (
        volume_m3 * heat.water.density_kg_m3 * heat.water.specific_heat_j_kgk * room_k / 3.6e9
    )
    room_mwh += sum(tank.capacity_mwh for tank in scenario.tanks.values())
    if (total_mwh - np.minimum.accumulate(total_mwh)).max() > room_mwh + 1e-9:
        hour, largest = int(surplus_mw.argmax()), max(names, key=lambda name: least_mw[name].max())
        yield Fault(
            (*table_key(system.heat_units[largest].kind), largest),
            f"the least output of {listed(names)} is a surplus of up to {surplus_mw[hour]:.3g} MW "
            f"over the demand, at {profile.time(hour)}, so the water will overheat. Lower it, "
            "allow a stop with `commitment`, or dump the rest with `coolers`.",
        )


def notes(scenario: Scenario) -> Iterator[Fault]:
    yield from _surplus_heat(scenario, profile := RunProfile(scenario))
    if scenario.heat_units and not _power_supply_mw(profile).any():
        text = "nothing supplies the pumps, so their power will count as unserved. Add a market."
        yield Fault(("markets",), text)
    if scenario.cogenerators and not (scenario.markets or scenario.grid.loads):
        text = "no load or market takes the CHP units' power, so it will count as surplus."
        yield Fault(("markets",), text)
    for key, chp in elements(scenario, *kinds_that("has_region")):
        if _has_inner_corner(chp):
            yield Fault((*key, "region"), "it is not convex, so its convex hull is used.")


def _has_inner_corner(chp: Chp) -> bool:
    """Seen from a corner inside the hull, the others leave no half turn empty."""
    corners = np.unique([complex(corner.p_mw, corner.q_mw) for corner in chp.region])
    for corner in corners if len(corners) > 3 else ():
        angles = np.sort(np.angle(corners[corners != corner] - corner))
        if np.diff(angles, append=angles[0] + 2 * np.pi).max() < np.pi - 1e-9:
            return True
    return False


def least_flow_kg_s(scenario: Scenario, substation: str, q_mw: float) -> float:
    """The flow that carries the heat with the hottest supply and the coolest return."""
    heat, consumer = scenario.heat, scenario.consumers.get(substation)
    cooling_k = heat.t_supply_max_c - heat.t_return_min_c
    if consumer:
        cooling_k = consumer.most_cooling_k(heat.t_supply_max_c)
    return 1e6 * q_mw / (heat.water.specific_heat_j_kgk * cooling_k) if cooling_k > 0 else 0.0


def _balances(scenario: Scenario, profile: RunProfile) -> Iterator[tuple[Key, str, Array, Array]]:
    """For heat and for power: the demand and the capacity in each hour."""
    if scenario.heat_units:
        parts_mw = [unit.q_max_mw for unit in profile.system().heat_units.values()]
        parts_mw += [tank.discharge_max_mw for tank in scenario.tanks.values()]
        key = ("consumers",) if scenario.consumers else ("buildings",)
        yield key, "heat demand", profile.heat_mw(), profile.zero + sum(parts_mw)
    yield ("grid", "loads"), "electric load", profile.load_mw(), _power_supply_mw(profile)


def _power_supply_mw(profile: RunProfile) -> Array:
    system = profile.system()
    parts_mw: list[Any] = [
        *(unit.p_max_mw for unit in system.generators.values()),
        *(market.import_max_mw for market in system.markets.values()),
        *(max(corner.p_mw for corner in chp.region) for chp in system.cogenerators.values()),
        *(unit.discharge_max_mw for unit in system.units("stores_power").values()),
        *(farm.share * profile.series(farm.series) for farm in system.renewables.values()),
    ]
    return sum(parts_mw, profile.zero)
