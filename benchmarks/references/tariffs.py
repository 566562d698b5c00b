"""Adds today's units and prices to a made-up utility. Each is drawn on its own."""

from typing import Any

import numpy as np
from numpy.random import Generator

import twin
from benchmarks.references.town_series import START
from benchmarks.references.utilities import MAIN, draw, on_any_day
from scenarios.checks.demand import RunProfile
from simulators.laws.heat_price import heat_costs_per_mwh

# A condensing gas boiler's efficiency by its return, and a wood-chip turbine's by its supply.
CONDENSING = {21: 97.0, 32: 95.1, 43: 91.7, 54: 88.5, 71: 87.4}
TURBINE = {80: 30.44, 100: 28.31}


def as_of_today(seed: int) -> dict[str, Any]:
    keys, rng = on_any_day(seed), np.random.default_rng([seed, 2])
    design_mw = keys["markets"]["spot"]["import_max_mw"] / 2
    _efficiencies(keys, rng)
    _flexibility(keys, design_mw, rng)
    _prices(keys, rng)
    keys["prices"]["stored_heat_per_mwh"] = _marginal_per_mwh(twin.load(keys))
    return keys


def _marginal_per_mwh(scenario: twin.Scenario) -> float:
    """The net cost of the unit that meets the last of the demand, as a mean over the run."""
    profile = RunProfile(scenario)
    system, series = profile.system(), {name: profile.series(name) for name in scenario.series}
    costs = np.array([profile.zero + own for own in heat_costs_per_mwh(system, series).values()])
    q_mw = np.array([unit.q_max_mw for unit in system.heat_units.values()])
    is_enough = q_mw[costs.argsort(axis=0)].cumsum(axis=0) >= profile.heat_mw()
    marginal = np.take_along_axis(np.sort(costs, axis=0), is_enough.argmax(axis=0)[None], axis=0)
    return round(max(float(marginal.mean()), 0.0), 1)


def _table(per_cent: dict[int, float]) -> list[dict[str, float]]:
    return [{"t_c": t_c, "factor": own / max(per_cent.values())} for t_c, own in per_cent.items()]


def _efficiencies(keys: dict[str, Any], rng: Generator) -> None:
    for pump in keys["heat_pumps"].values():
        rated_c, t_source_c = (-1, "outdoor") if rng.random() < 0.5 else (draw(rng, 4, 20), None)
        point = {"t_source_c": rated_c, "t_supply_c": 80, "t_return_c": 40}
        pump |= {"rated_at": point, "t_source_c": t_source_c}
    for unit in keys["chps"].values():
        unit["by_supply"] = _table(TURBINE) if rng.random() < 0.7 else []
    keys["boilers"]["gas"]["by_return"] = _table(CONDENSING) if rng.random() < 0.5 else []


def _flexibility(keys: dict[str, Any], design_mw: float, rng: Generator) -> None:
    def shift() -> dict[str, float]:
        hours, cost = int(rng.integers(1, 7)), draw(rng, 1, 10)
        return {"share": draw(rng, 0.05, 0.3), "within_hours": hours, "cost_per_mwh": cost}

    if rng.random() < 0.3:
        node = next((unit["node"] for unit in keys["chps"].values()), MAIN)
        size = {"q_max_mw": draw(rng, 0.1, 0.3, design_mw), "cost_per_mwh": draw(rng, 1, 3)}
        keys["coolers"] = {"fans": {"node": node, **size}}
    if rng.random() < 0.25:
        rate_mw = draw(rng, 0.05, 0.2, design_mw)
        rates = {"charge_max_mw": rate_mw, "discharge_max_mw": rate_mw}
        keys["batteries"] = {"cells": {"capacity_mwh": draw(rng, 1, 4, rate_mw), **rates}}
    if rng.random() < 0.3:
        load = {
            "p_mw": draw(rng, 0.02, 0.15, design_mw),
            "shift": shift() if rng.random() < 0.5 else None,
        }
        keys["grid"] = {"loads": {"site": load}}
    for consumer in keys["consumers"].values() if rng.random() < 0.3 else ():
        consumer["shift"] = shift() if rng.random() < 0.6 else None


def _prices(keys: dict[str, Any], rng: Generator) -> None:
    market, price = keys["markets"]["spot"], np.array(keys["series"]["price"]["values"])
    keys["prices"]["stored_electricity_per_mwh"] = round(max(float(price.mean()), 0.0), 1)
    if rng.random() < 0.6:
        market |= {"import_fee_per_mwh": draw(rng, 5, 40), "export_fee_per_mwh": draw(rng, 0, 3)}
    if rng.random() < 0.3:
        market["peak_fee_per_mw_month"] = round(rng.uniform(1000, 6000))
    if rng.random() < 0.5:
        keys["prices"]["co2_per_t"] = round(rng.uniform(40, 120))
        for name in keys["boilers"].keys() & {"gas", "oil"}:
            keys["boilers"][name] |= {"efficiency": 0.92, "fuel_co2_t_per_mwh": 0.2}
    if rng.random() < 0.15:
        imbalance = (price + rng.normal(0, 15, len(price))).round(2).tolist()
        keys["series"]["imbalance"] = {"start": START, "values": imbalance}
        rules = {"step_s": 900, "timezone": "Europe/Brussels", "imbalance_series": "imbalance"}
        market["day_ahead"] = rules
