"""A solved problem in the names of a run's results, and as a plan of setpoints."""

from itertools import compress

import numpy as np
import pandas as pd

from controllers.dispatch.compile.problem import Problem, Solution
from controllers.dispatch.inputs.merit_order import merit_order_is_best
from controllers.dispatch.model.thermal import RETURN, SUPPLY
from controllers.dispatch.model.units import switched_units
from controllers.dispatch.network import expansion
from controllers.dispatch.planning.decisions import ByName, decisions, named
from controllers.dispatch.planning.dispatcher import Dispatcher
from controllers.dispatch.planning.marginal_prices import marginal_prices
from controllers.interface import SETPOINT_KINDS, Plan
from scenarios.arrays import Array, Mask
from scenarios.schema import CUSTOMER_KINDS, HEAT_UNIT_KINDS, SUBSTATION_KINDS, System
from scenarios.units import kinds_that

MINOR_SHARE = 0.2  # of all flow
SHORT_K = 0.5  # a supply further than this under its limit is short of heat, and not just rounded

_HEAT_KINDS = kinds_that("gives_heat", "dumps_heat")

Series = dict[tuple[str, str], ByName]


def planned_series(dispatcher: Dispatcher, problem: Problem, point: Array) -> Series:
    """Means over each step; what is stored, and room temperatures, are at its end."""
    system, layout = dispatcher.system, dispatcher.full.layout

    def read(variable: str) -> Array:
        return problem.program.read(variable, point)

    decided, batteries = decisions(problem.setup, read), system.units("stores_power")
    p_mw = decided["p_mw"] | {name: 0.0 - decided["charge_mw"][name] for name in batteries}
    p_mw |= named(system.renewables, read("available_mw") - read("curtail_mw"))
    drawn_mw, valve_kg_s = _substations(dispatcher, problem, point)
    q_mw = decided["q_mw"] | decided["dumped_mw"] | named(layout.substations, drawn_mw)
    converted_mw = named(problem.setup.converting, read("converted_mw"))
    for name, unit in problem.setup.system.electric_heat.items():
        p_mw[name] = converted_mw.get(name, q_mw[name] / unit.heat_per_power)
    stored_mwh = named(system.tanks, read("tank_mwh")) | named(batteries, read("battery_mwh"))
    heating_mw, source_kg_s = drawn_mw[: len(system.buildings)], _source_kg_s(problem, point)
    t_room_c = dispatcher.rooms.warmed_c(problem.expected.rooms.drift_c, heating_mw)
    by_kind = [
        ("p_mw", p_mw, kinds_that("gives_power", "takes_power", "stores_power")),
        ("q_mw", q_mw, (*_HEAT_KINDS, *CUSTOMER_KINDS)),
        ("charge_mw", decided["charge_mw"], SETPOINT_KINDS["charge_mw"]),
        ("stored_mwh", stored_mwh, SETPOINT_KINDS["charge_mw"]),
        ("shift_mw", decided["shift_mw"], SETPOINT_KINDS["shift_mw"]),
        ("on", named(switched_units(system), read("on")), kinds_that("can_switch")),
        ("m_kg_s", named(layout.substations, valve_kg_s), SUBSTATION_KINDS),
    ]
    return {
        (kind, variable): {name: values[name] for name in system.names(kind, variable)}
        for variable, values, kinds in by_kind
        for kind in kinds
    } | {
        ("renewable", "available_mw"): named(system.renewables, read("available_mw")),
        ("line", "flow_mw"): named(system.grid.lines, problem.lines.flows_mw(point)),
        ("pump", "p_mw"): named(layout.sources, read("pump_mw")),
        ("source", "m_kg_s"): named(layout.sources, source_kg_s),
        ("source", "t_supply_c"): named(layout.sources, read("t_source_c")),
        ("building", "t_room_c"): named(system.buildings, t_room_c),
    }


def network_series(dispatcher: Dispatcher, problem: Problem, point: Array) -> Series:
    """The pipes' flows and the nodes' temperatures, of the full network."""
    full, layout = dispatcher.full, dispatcher.full.layout
    drawn_mw, valve_kg_s = _substations(dispatcher, problem, point)
    source_kg_s = _source_kg_s(problem, point)
    pipe_kg_s = full.pipe_flows(valve_kg_s, source_kg_s) * layout.listed_sign[:, None]
    sides = [_node_temperatures_c(problem, point, side) for side in (SUPPLY, RETURN)]
    if dispatcher.reduction.is_reduced:
        operation = expansion.Operation(
            edges_s=dispatcher.edges_s,
            q_mw=drawn_mw,
            valve_kg_s=valve_kg_s,
            source_kg_s=source_kg_s,
            t_source_c=problem.program.read("t_source_c", point),
            t_ground_c=problem.expected.steady.t_ground_c,
        )
        t_node_c = dispatcher.expanded.node_temperatures_c(
            dispatcher.estimator.water.pipes, operation
        )
        sides = [named(layout.nodes, side_c) for side_c in t_node_c]
    return {
        ("pipe", "m_kg_s"): named(layout.pipes, pipe_kg_s),
        ("heat_node", "t_supply_c"): sides[0],
        ("heat_node", "t_return_c"): sides[1],
    }


def as_plan(
    dispatcher: Dispatcher, problem: Problem, solution: Solution, time: pd.DatetimeIndex
) -> Plan:
    system, series = dispatcher.system, planned_series(dispatcher, problem, solution.point)

    def of(variable: str, *kinds: str) -> ByName:
        return {name: row for kind in kinds for name, row in series[kind, variable].items()}

    def commanded(variable: str, *kinds: str) -> ByName:
        return {n: row for n, row in of(variable, *kinds).items() if not system.is_self_acting(n)}

    t_aim_c, falls_short = _supply_aims_c(system, problem, solution.point)
    # The plant shares the heat at the prices that come, and no forecast can do better.
    shares_are_open = dispatcher.full.flows_are_free or len(dispatcher.full.layout.sources) == 1
    # While a cold plug passes, the customers' valves open as no plan foresees.
    plug_passes = bool(problem.expected.sources.flush_mw.any())
    leaves_units = plug_passes or (shares_are_open and merit_order_is_best(system))
    sets_flows = not (dispatcher.full.flows_are_free or plug_passes)
    # Heat alone gives the planned temperatures only if the plan knows every flow and delay.
    holds_temperature = (
        dispatcher.follows_demand
        or dispatcher.full.flows_are_free
        or not dispatcher.formulation.dynamic
        or system.heat.t_supply_ramp_k_per_h
        or system.control.curve_band_k is not None
        or leaves_units
        or falls_short
    )
    applied = dispatcher.edges_s[:-1] < system.steps.controller_s
    is_minor = _is_minor(problem, solution.point)[:, applied]
    is_held = np.asarray(is_minor.any(axis=1) | bool(holds_temperature))
    curtail_mw = problem.program.read("curtail_mw", solution.point)
    expected = [("source", "t_supply_c"), ("building", "t_room_c")]
    expected += [(kind, "stored_mwh") for kind in SETPOINT_KINDS["charge_mw"]]
    unit_mw = of("q_mw", *_HEAT_KINDS)
    if leaves_units:
        cold = set(compress(dispatcher.full.layout.sources, problem.expected.sources.is_cold))
        unit_mw = {n: unit_mw[n] for n, unit in system.heat_units.items() if unit.node in cold}
        expected += [(kind, "q_mw") for kind in HEAT_UNIT_KINDS]
    return Plan(
        time=time,
        p_mw=of("p_mw", *SETPOINT_KINDS["p_mw"]),
        curtail_mw=named(system.renewables, curtail_mw),
        q_mw=unit_mw | commanded("q_mw", "building"),
        charge_mw=of("charge_mw", *SETPOINT_KINDS["charge_mw"]),
        shift_mw=of("shift_mw", *SETPOINT_KINDS["shift_mw"]),
        t_supply_c=named(compress(dispatcher.full.layout.sources, is_held), t_aim_c[is_held]),
        source_m_kg_s=of("m_kg_s", "source") if sets_flows else {},
        m_kg_s=commanded("m_kg_s", *CUSTOMER_KINDS),
        on=of("on", *SETPOINT_KINDS["on"]),
        expected={key: series[key] for key in expected} | marginal_prices(problem, solution),
        status=solution.status,
        iterations=solution.iterations,
    )


def _is_minor(problem: Problem, point: Array) -> Mask:
    """[source, step]: a small error in its heat would be many kelvin.

    So it is with a small flow, and with one that the customers at its own node take and send back.
    """
    layout, source_kg_s = problem.network.layout, _source_kg_s(problem, point)
    is_own = layout.source_node[:, None] == layout.substation_node
    own_kg_s = is_own @ problem.flows(point)[problem.network.circuit.substations]
    sent_kg_s = np.minimum(source_kg_s, np.abs(source_kg_s - own_kg_s))
    return (source_kg_s > 0) & (sent_kg_s < MINOR_SHARE * source_kg_s.sum(axis=0))


def _supply_aims_c(system: System, problem: Problem, point: Array) -> tuple[Array, bool]:
    """A source that is expected to fall short aims at the weather curve, in case it need not.

    So does one that pushes out a plug, since hotter water would flow more slowly.
    """
    planned_c = problem.program.read("t_source_c", point)
    least_c = problem.program.read("t_source_least_c", point)
    falls_short = planned_c < least_c - system.control.water_margin_k - SHORT_K
    curve_c = np.maximum(least_c, problem.expected.steady.t_sent_c)
    flushes = problem.expected.sources.flush_mw > 0
    aims_c = np.where(falls_short | flushes, curve_c, planned_c)
    return problem.expected.banded_c(aims_c), bool(falls_short.any())


def _substations(dispatcher: Dispatcher, problem: Problem, point: Array) -> tuple[Array, Array]:
    """The heat and the flow of each substation of the full network."""
    program, expected = problem.program, problem.expected
    q_mw = problem.loads.q_mw + problem.tangents.shifted_mw(point)
    heating_mw, unserved_mw = (
        program.read(name, point) for name in ("heating_mw", "unserved_heat_mw")
    )
    q_mw[: len(heating_mw)] = heating_mw
    q_mw[len(heating_mw) :][: len(unserved_mw)] -= unserved_mw
    q_mw[problem.network.circuit.is_inlet] = program.read("filling_mw", point)
    valve_kg_s = problem.flows(point)[problem.network.circuit.substations]
    if not dispatcher.reduction.is_reduced:
        return q_mw, valve_kg_s
    return expansion.members(
        dispatcher.system, dispatcher.reduction, expected.loads, expected.steady, q_mw, valve_kg_s
    )


def _source_kg_s(problem: Problem, point: Array) -> Array:
    return problem.flows(point)[problem.network.circuit.sources]


def _node_temperatures_c(problem: Problem, point: Array, side: str) -> ByName:
    """Of the nodes that water can reach."""
    nodes, position = problem.network.layout.nodes, problem.program.position
    return {
        nodes[node]: np.array([point[position(entry)] for entry in entries])
        for (its_side, node), entries in problem.model.t_node_c.items()
        if its_side == side
    }
