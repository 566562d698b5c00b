"""Demand against what the units and valves can give."""

from collections.abc import Iterator

import numpy as np

from scenarios.arrays import Array
from scenarios.checks.demand import RunProfile
from scenarios.checks.fault import Fault, Key
from scenarios.checks.values import elements
from scenarios.schema import Scenario
from scenarios.units.chp import Chp

_WRONG_UNIT_FACTOR = 100.0  # no overload that anyone would study, but kW taken for MW


def wrong_units(scenario: Scenario) -> Iterator[Fault]:
    for key, what, need_mw, most_mw in _balances(scenario):
        if 0 < _WRONG_UNIT_FACTOR * most_mw < need_mw:
            yield Fault(
                key,
                f"the {what} reaches {need_mw:,.0f} MW, against a capacity of {most_mw:.4g} MW. "
                "Is it in kW? Set its series' `unit`.",
            )


def shortfalls(scenario: Scenario) -> Iterator[Fault]:
    for key, what, need_mw, most_mw in _balances(scenario):
        if most_mw * (1 + 1e-9) < need_mw and not 0 < _WRONG_UNIT_FACTOR * most_mw < need_mw:
            yield Fault(
                key,
                f"the {what} reaches {need_mw:.4g} MW, beyond the capacity of {most_mw:.4g} MW. "
                "The rest will go unserved.",
            )
    needs_mw = RunProfile(scenario).peak_heat_mw()
    for key, substation in elements(scenario, "building", "consumer"):
        need_kg_s = least_flow_kg_s(scenario, key[-1], needs_mw.get(key[-1], 0.0))
        if need_kg_s > (substation.m_max_kg_s or need_kg_s):
            yield Fault(
                (*key, "m_max_kg_s"),
                f"the valve is too small: the demand needs {need_kg_s:.3g} kg/s or more.",
            )


def notes(scenario: Scenario) -> Iterator[Fault]:
    if scenario.heat_units and not _power_supply_mw(scenario, RunProfile(scenario)).any():
        text = "nothing supplies the pumps, so their power will count as unserved. Add a market."
        yield Fault(("markets",), text)
    if scenario.chps and not (scenario.markets or scenario.grid.loads):
        text = "no load or market takes the CHP units' power, so it will count as surplus."
        yield Fault(("markets",), text)
    for key, chp in elements(scenario, "chp"):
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


def _balances(scenario: Scenario) -> Iterator[tuple[Key, str, float, float]]:
    """For heat and for power: the demand and the capacity in the tightest hour."""
    profile = RunProfile(scenario)
    heat_mw = sum(unit.q_max_mw for unit in scenario.heat_units.values())
    heat_mw += sum(tank.discharge_max_mw for tank in scenario.tanks.values())
    if heat_mw:
        key = ("consumers",) if scenario.consumers else ("buildings",)
        yield key, "heat demand", sum(profile.peak_heat_mw().values()), heat_mw
    load_mw, supply_mw = profile.load_mw(), _power_supply_mw(scenario, profile)
    hour = (load_mw - supply_mw).argmax()
    yield ("grid", "loads"), "electric load", load_mw[hour], supply_mw[hour]


def _power_supply_mw(scenario: Scenario, profile: RunProfile) -> Array:
    firm_mw = sum(unit.p_max_mw for unit in scenario.generators.values())
    firm_mw += sum(market.import_max_mw for market in scenario.markets.values())
    firm_mw += sum(max(corner.p_mw for corner in chp.region) for chp in scenario.chps.values())
    farms = scenario.renewables.values()
    return sum((farm.share * profile.series(farm.series) for farm in farms), profile.zero + firm_mw)
