"""A solved problem in the names of a run's results, and as a plan of setpoints."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from controllers.dispatch.compile.problem import Outcome, Problem
from controllers.dispatch.model.thermal import RETURN, SUPPLY
from controllers.dispatch.model.units import power_units
from controllers.interface import Plan
from scenarios.arrays import Array
from scenarios.schema import HEAT_UNIT_KINDS

ByName = dict[str, Array]


def planned_series(problem: Problem, point: Array) -> dict[tuple[str, str], ByName]:
    """Means over each step; what is stored, and room temperatures, are at its end."""
    system, network, layout = problem.frame.system, problem.network, problem.network.layout

    def read(variable: str) -> Array:
        return problem.program.read(variable, point)

    flows_kg_s, circuit = problem.flows(point), network.circuit
    p_mw = _named(power_units(system), read("p_mw"))
    p_mw |= _named(system.renewables, read("available_mw") - read("curtail_mw"))
    q_mw = _named(system.heat_units, read("q_mw")) | _named(system.buildings, read("heating_mw"))
    q_mw |= _named(system.consumers, read("demand_mw") - read("unserved_heat_mw"))
    for name, unit in system.electric_heat.items():
        p_mw[name] = q_mw[name] / unit.heat_per_power
    valve_kg_s = _named(layout.substations, flows_kg_s[circuit.substations])
    pipe_kg_s = flows_kg_s[circuit.pipes] * (network.sign * layout.listed_sign)[:, None]
    by_kind = [
        ("p_mw", p_mw, ("generator", "chp", "market", "renewable", "electric_boiler", "heat_pump")),
        ("q_mw", q_mw, (*HEAT_UNIT_KINDS, "building", "consumer")),
        ("m_kg_s", valve_kg_s, ("building", "consumer")),
    ]
    return {
        (kind, variable): {name: values[name] for name in system.names(kind)}
        for variable, values, kinds in by_kind
        for kind in kinds
    } | {
        ("renewable", "available_mw"): _named(system.renewables, read("available_mw")),
        ("line", "flow_mw"): _named(system.grid.lines, problem.lines.flows_mw(point)),
        ("pump", "p_mw"): _named(layout.sources, read("pump_mw")),
        ("source", "m_kg_s"): _named(layout.sources, flows_kg_s[circuit.sources]),
        ("source", "t_supply_c"): _named(layout.sources, read("t_source_c")),
        ("pipe", "m_kg_s"): _named(layout.pipes, pipe_kg_s),
        ("heat_node", "t_supply_c"): _node_temperatures_c(problem, point, SUPPLY),
        ("heat_node", "t_return_c"): _node_temperatures_c(problem, point, RETURN),
        ("building", "t_room_c"): _named(system.buildings, read("t_room_c")),
        ("tank", "charge_mw"): _named(system.tanks, read("charge_mw")),
        ("tank", "stored_mwh"): _named(system.tanks, read("tank_mwh")),
    }


def as_plan(problem: Problem, outcome: Outcome, time: pd.DatetimeIndex) -> Plan:
    series = planned_series(problem, outcome.point)

    def of(variable: str, *kinds: str) -> ByName:
        return {name: row for kind in kinds for name, row in series[kind, variable].items()}

    curtail_mw = problem.program.read("curtail_mw", outcome.point)
    expected = (("source", "t_supply_c"), ("building", "t_room_c"), ("tank", "stored_mwh"))
    return Plan(
        time=time,
        p_mw=of("p_mw", "generator", "chp", "market"),
        curtail_mw=_named(problem.frame.system.renewables, curtail_mw),
        q_mw=of("q_mw", *HEAT_UNIT_KINDS, "building"),
        charge_mw=of("charge_mw", "tank"),
        # A plan that knows nothing of delays cannot tell what heat gives its temperatures.
        t_supply_c={} if problem.frame.variant.dynamic else of("t_supply_c", "source"),
        source_m_kg_s=of("m_kg_s", "source"),
        m_kg_s=of("m_kg_s", "building", "consumer"),
        expected={key: series[key] for key in expected},
        status=outcome.status,
        iterations=outcome.iterations,
    )


def _named(names: Iterable[str], rows: Array) -> ByName:
    return dict(zip(names, rows, strict=True))


def _node_temperatures_c(problem: Problem, point: Array, side: str) -> ByName:
    """Of the nodes that water can reach."""
    nodes, position = problem.network.layout.nodes, problem.program.position
    return {
        nodes[node]: np.array([point[position(entry)] for entry in entries])
        for (its_side, node), entries in problem.model.t_node_c.items()
        if its_side == side
    }
