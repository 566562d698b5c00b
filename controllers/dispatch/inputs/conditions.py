"""The units' and the grid's data of one solve, under the names that the model gives them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from controllers.dispatch.compile.compiled import CompiledModel
from controllers.dispatch.inputs.flexibility import store_data, trade_data
from controllers.dispatch.inputs.grid_states import GridStates, LinesOut
from controllers.dispatch.model.setup import Formulation, UnitSetup
from controllers.dispatch.model.units import switched_units
from controllers.dispatch.planning.ramping import least_share, output_range_mw
from controllers.estimation.memory import Memory
from controllers.interface import Measurements
from controllers.outlook import Outlook
from scenarios.arrays import Array
from scenarios.schema import HEAT_UNIT_KINDS, System
from scenarios.units import kinds_that
from simulators.laws.efficiency import conversion, usual_factors
from simulators.laws.region import power_range_mw

Data = dict[str, Any]


@dataclass(frozen=True)
class Margins:
    """What a plan keeps in hand: a number, or a value per step."""

    water_k: Array | float = 0.0
    room_k: Array | float = 0.0
    # Of the errors that would use up reserve, for a plan that hedges against them.
    up_deviation_mw: Array | float = 0.0
    down_deviation_mw: Array | float = 0.0


def unit_setup(
    system: System,
    formulation: Formulation,
    edges_s: Array,
    grid_states: tuple[LinesOut, ...],
    ceiling_mw: float,
) -> UnitSetup:
    varying = frozenset(name for names in system.varying_elements().values() for name in names)
    grid = GridStates(system, grid_states)
    return UnitSetup(system.rated(), formulation, edges_s, varying, system.shifts, grid, ceiling_mw)


def output_ceiling_mw(outlook: Outlook) -> float:
    """More than any unit will be asked for. Grid files often give a capacity that means no limit.

    It is a power of two, so that it seldom changes from one solve to the next.
    """
    system = outlook.system.rated()
    demand_mw = np.abs(outlook.load_mw).sum(axis=0).max()
    demand_mw += sum(market.export_max_mw for market in system.markets.values())
    demand_mw += sum(unit.q_max_mw / unit.heat_per_power for unit in system.electric_heat.values())
    demand_mw += sum(unit.charge_max_mw for unit in system.units("stores_power").values())
    largest_mw = max((unit.p_max_mw for unit in system.generators.values()), default=0.0)
    return float(min(2 ** np.ceil(np.log2(max(demand_mw, 1e-3))), largest_mw))


def grid_data(setup: UnitSetup, outlook: Outlook, margins: Margins) -> Data:
    system, grid = setup.system, setup.grid
    buses = [
        grid.bus_index[e.bus] for e in (*system.renewables.values(), *system.grid.loads.values())
    ]
    injection_mw = np.vstack([outlook.available_mw, -outlook.load_mw])
    is_active = grid.is_active(outlook)
    base_flow_mw = sum(
        active * (factors.ptdf[:, buses] @ injection_mw + factors.offset_mw[:, None])
        for active, factors in zip(is_active, grid.factors, strict=True)
    )
    return {
        "available_mw": outlook.available_mw,
        "net_load_mw": (np.unique(grid.part)[:, None] == grid.part[buses]) @ -injection_mw,
        "grid_state": is_active,
        "base_flow_mw": base_flow_mw,
        "up_deviation_mw": margins.up_deviation_mw,
        "down_deviation_mw": margins.down_deviation_mw,
    }


def unit_data(
    compiled: CompiledModel,
    measurements: Measurements,
    outlook: Outlook,
    memory: Memory,
    on: Mapping[str, Array],
) -> Data:
    """`on` holds the committed units. All others run whenever they are in service."""
    setup, zero = compiled.setup, np.zeros(len(compiled.setup.hours))
    units = outlook.over_steps.units("gives_power", "gives_heat", "dumps_heat")
    hours, factors = np.array(setup.hours), usual_factors(outlook.over_steps, outlook.series)
    runs = {name: on.get(name, outlook.in_service(name)) for name in switched_units(setup.system)}
    applied_mw = _applied_mw(setup, measurements)

    def start_mw(name: str) -> dict[str, float]:
        own = {output: by_name[name] for output, by_name in applied_mw.items() if name in by_name}
        return own if setup.formulation.closed_loop else dict.fromkeys(own, np.inf)

    data: Data = {
        "on": list(runs.values()),
        "least_share": [least_share(units[n], row, hours, start_mw(n)) for n, row in runs.items()],
        "cooler_runs": [*map(outlook.in_service, setup.system.units("dumps_heat"))],
        "conversion": [zero + conversion(units[n], factors.get(n, 1.0)) for n in setup.converting],
        **store_data(setup, measurements, outlook, memory),
        **trade_data(outlook, memory),
    }
    for output, by_name in applied_mw.items():
        most_mw = [
            np.append(mw, zero + output_range_mw(units[n], output)[1]) for n, mw in by_name.items()
        ]
        data[f"applied_{output}_mw"] = list(by_name.values())
        data[f"lost_{output}_mw"] = [np.maximum(-np.diff(row), 0.0) for row in most_mw]
    for name, entries in compiled.model.unit_values.items():
        data[name] = [zero + of(units[unit], element) for unit, element, of in entries]
    return data


def start_costs(system: System, was_on: Mapping[str, bool], on: Mapping[str, Array]) -> float:
    starts = {
        name: np.maximum(np.diff(row, prepend=was_on[name]), 0).sum() for name, row in on.items()
    }
    return sum(system.commitments[name].start_cost * count for name, count in starts.items())


def _applied_mw(setup: UnitSetup, measurements: Measurements) -> dict[str, dict[str, float]]:
    """Where the units are, by output and name. A region's power is brought into it."""

    def latest(variable: str, *kinds: str) -> dict[str, float]:
        tables = (measurements.history(kind, variable) for kind in kinds)
        return {n: mw for t in tables for n, mw in zip(t.columns, t.to_numpy()[-1], strict=True)}

    q_mw = latest("q_mw", *HEAT_UNIT_KINDS)
    p_mw = latest("p_mw", "generator", *kinds_that("has_region"))
    for name, unit in setup.system.cogenerators.items():
        least_mw, most_mw = power_range_mw(unit, q_mw[name])
        has_started = p_mw[name] >= output_range_mw(unit, "p")[0]
        p_mw[name] = np.clip(p_mw[name], least_mw * has_started, most_mw)
    return {"p": p_mw, "q": q_mw}
