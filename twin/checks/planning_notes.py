"""What a user should know of the plans for a scenario: on what network, and for whom not."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from controllers.dispatch.inputs.heat_data import HeatData
from controllers.dispatch.inputs.merit_order import share_heat
from controllers.dispatch.inputs.rooms import RoomResponse
from controllers.dispatch.inputs.situation import Situation, heat_needed_mw, situation
from controllers.dispatch.network.circuit import PipeNetwork
from controllers.dispatch.network.reduction import Reduction, planning_network
from controllers.dispatch.network.source_use import source_use
from controllers.dispatch.network.standing_water import StandingWater
from controllers.dispatch.network.steady_state import Loads
from controllers.dispatch.network.supply_floor import out_of_reach_text
from controllers.estimation.pipes import PipeEstimator
from controllers.interface import Forecast
from controllers.outlook import outlook_from, plan_edges_s
from scenarios.arrays import Array
from scenarios.forecasts import Forecaster
from scenarios.schema import Scenario, System
from scenarios.schema.uncertainty import Forecasting
from simulators.compiling import without_waiting
from simulators.engine.plant import Plant

WAVE_K, WAVE_S = 7.0, 6 * 3600


@dataclass(frozen=True)
class PlanningNotes:
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Agreement:
    """Of the plants' heat under a wave of supply temperature, as parts of its mean."""

    swing: float
    rms_error: float


def planning_notes(scenario: Scenario) -> PlanningNotes:
    """From the true series over the first plan's horizon."""
    if not scenario.heat.pipes:
        return PlanningNotes()
    with without_waiting() as is_compiled:
        full, reduction, expected = _first_plan(scenario)
    names = list(compress(full.layout.substations, expected.needs.out_of_reach))
    warnings = (out_of_reach_text(names),) if names else ()
    if not reduction.is_reduced:
        return PlanningNotes((), warnings)
    small = reduction.network.layout
    groups = len(small.substations)
    note = (
        f"Plans are made on a reduced network of {len(small.nodes)} nodes in place of "
        f"{len(full.layout.nodes):,}: {len(full.layout.substations):,} substations in {groups} "
        f"groups, on a trunk of {len(small.pipes) - groups} pipes. "
    )
    if not is_compiled:
        later = "Once a first run has compiled the engine, this note says how well the two agree."
        return PlanningNotes((note + later,), warnings)
    found = _agreement(scenario, full, reduction, expected)
    note += (
        f"A wave of ±{WAVE_K:g} K swings the plants' heat by ±{100 * found.swing:.1f} %, and the "
        f"reduced network follows the full one to {100 * found.rms_error:.1f} % (RMSE)."
    )
    return PlanningNotes((note,), warnings)


def agreement(scenario: Scenario) -> Agreement:
    return _agreement(scenario, *_first_plan(scenario))


def _first_plan(scenario: Scenario) -> tuple[PipeNetwork, Reduction, Situation]:
    system, edges_s = scenario.system(), plan_edges_s(scenario)
    known = scenario.model_copy(update={"forecast": Forecasting(model="perfect")})
    forecast = Forecast(*Forecaster(known).issue(0))
    outlook = outlook_from(system, forecast.values.index[0], frozenset(), forecast, edges_s)
    full, response = PipeNetwork(system.rated()), RoomResponse(system, edges_s)
    reduction = planning_network(system.rated(), full)
    modes = response.settled_modes(outlook.t_outdoor_c[0], outlook.t_min_c[:, 0])
    rooms = response.outlook(modes, np.zeros(len(modes)), outlook, 0.0)
    q_mw = share_heat(outlook, {}, heat_needed_mw(full, outlook, rooms))
    all_warm = StandingWater.none(len(full.layout.sources))
    expected = situation(
        full,
        outlook,
        rooms,
        source_use(full, outlook, all_warm, on={}, q_mw=q_mw, taken_mw={}),
        follows_demand=full.flows_are_free or reduction.is_reduced,
        water=PipeEstimator(system, full.layout),
        margin_k=np.full(len(edges_s) - 1, system.control.water_margin_k),
    )
    return full, reduction, expected


def _agreement(
    scenario: Scenario, full: PipeNetwork, reduction: Reduction, expected: Situation
) -> Agreement:
    planned, steady = HeatData(scenario, full, reduction, expected), expected.steady
    networks = (
        (scenario, expected.loads, steady.t_supply_c, steady.valve_kg_s),
        (reduction.system, planned.loads, planned.t_supply_c, planned.steady_kg_s),
    )
    frozen = (_frozen(scenario, expected, *network) for network in networks)
    full_mw, reduced_mw = (_heat_under_wave_mw(network, expected) for network in frozen)
    mean_mw = max(float(full_mw.mean()), 1e-12)
    error_mw = np.sqrt(np.mean((reduced_mw - full_mw) ** 2))
    return Agreement(float(np.ptp(full_mw)) / 2 / mean_mw, float(error_mw) / mean_mw)


def _frozen(
    scenario: Scenario,
    expected: Situation,
    system: System,
    loads: Loads,
    t_supply_c: Array,
    valve_kg_s: Array,
) -> Scenario:
    """The network with the demand of the first step for good, and with plants of no limit."""
    t_return_c = loads.valves.return_c(loads.q_mw, t_supply_c, loads.t_room_c)
    consumers = {
        name: {
            "node": item.node,
            "q_mw": loads.q_mw[at, 0],
            "t_return_c": t_return_c[at, 0],
            "m_min_kg_s": valve_kg_s[at, 0] * (loads.q_mw[at, 0] == 0),
            "m_max_kg_s": item.m_max_kg_s,
        }
        for at, (name, item) in enumerate(system.substations.items())
    }
    heat = {
        "bypasses": {},
        "t_ground_c": expected.steady.t_ground_c[0],
        "t_supply_ramp_k_per_h": None,
        "t_supply_max_c": expected.steady.t_sent_c[0] + WAVE_K,
        "weather_curve": [{"t_outdoor_c": 0, "t_supply_c": expected.steady.t_sent_c[0]}],
        "main_source": system.names("source")[np.argmax(expected.sources.shares[:, 0])],
    }
    boilers = {node: {"node": node, "q_max_mw": 1e6} for node in system.names("source")}
    parts = {"heat": dict(system.heat) | heat, "consumers": consumers, "boilers": boilers}
    return Scenario.model_validate(parts | {"start": scenario.start, "steps": scenario.steps})


def _heat_under_wave_mw(frozen: Scenario, expected: Situation) -> Array:
    plant, sources = Plant.settled(frozen), frozen.names("source")
    times_s = np.arange(0, WAVE_S, plant.step_s)
    t_sent_c = expected.steady.t_sent_c[0] + WAVE_K * np.sin(2 * np.pi * times_s / WAVE_S)
    shares = dict(zip(sources, expected.sources.shares[:, 0], strict=True))
    setpoints = {"t_supply_c": dict.fromkeys(sources, t_sent_c), "source_m_kg_s": shares}
    controls = plant.engine.controls(len(times_s), setpoints)
    return plant.advance(len(times_s), controls, plant.engine.places["heat"]["boiler", "q_mw"]).sum(
        1
    )
