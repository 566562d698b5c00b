"""What each unit can do."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from controllers.dispatch.model.setup import ModelSetup, constrain, given, limit, variable
from scenarios.schema import System


def power_units(system: System) -> list[str]:
    return [*system.generators, *system.chps, *system.markets]


def outputs(model: ConcreteModel, setup: ModelSetup) -> None:
    """Generators get their limits from their zones, and CHP units from their regions."""
    system, markets = setup.system, setup.system.markets
    on = given(model, "in_service", {**dict.fromkeys(power_units(system)), **system.heat_units})
    p_mw = variable(model, "p_mw", power_units(system))
    q_mw = variable(model, "q_mw", system.heat_units)
    limit(
        model,
        p_mw,
        lambda name, _: -markets[name].export_max_mw * on[name],
        lambda name, _: markets[name].import_max_mw * on[name],
        markets,
    )
    plain = {**system.boilers, **system.electric_boilers, **system.heat_pumps}
    limit(
        model,
        q_mw,
        lambda name, _: plain[name].q_min_mw * on[name],
        lambda name, _: plain[name].q_max_mw * on[name],
        plain,
    )
    available_mw = given(model, "available_mw", system.renewables, model.steps)
    curtail_mw = variable(model, "curtail_mw", system.renewables, bounds=(0, None))
    limit(model, curtail_mw, None, lambda farm, step: available_mw[farm, step])


@dataclass(frozen=True)
class Zone:
    """A stretch of a generator's range. Costs rise with output, so the zones fill in order."""

    generator: str
    start_mw: float
    width_mw: float
    gives_down_reserve: bool  # it lies within reach of the generator's least output
    takes_up_reserve: bool  # it lies within reach of the greatest


def zones(system: System) -> list[Zone]:
    """Cut at the reach of the reserve, so that reserve needs no rows for each generator."""
    result = []
    for name, unit in system.generators.items():
        reach_mw = (unit.p_ramp_mw_per_h or np.inf) * system.grid.reserve_response_s / 3600
        low_mw = min(unit.p_min_mw + reach_mw, unit.p_max_mw)
        high_mw = max(unit.p_max_mw - reach_mw, unit.p_min_mw)
        result += [
            Zone(name, start_mw, end_mw - start_mw, end_mw <= low_mw, start_mw >= high_mw)
            for start_mw, end_mw in pairwise(
                sorted({unit.p_min_mw, low_mw, high_mw, unit.p_max_mw})
            )
        ]
    return result


def generator_ranges(model: ConcreteModel, setup: ModelSetup) -> None:
    generators, all_zones = setup.system.generators, zones(setup.system)
    zone_mw = variable(model, "zone_mw", range(len(all_zones)), bounds=(0, None))
    own: dict[str, list[int]] = {name: [] for name in generators}
    for index, zone in enumerate(all_zones):
        own[zone.generator].append(index)

    def width_mw(index: int, _: int) -> Any:
        return all_zones[index].width_mw * model.in_service[all_zones[index].generator]

    def rule(name: str, step: int) -> Any:
        least_mw = generators[name].p_min_mw * model.in_service[name]
        return model.p_mw[name, step] == least_mw + sum(zone_mw[index, step] for index in own[name])

    limit(model, zone_mw, None, width_mw)
    constrain(model, "generator_output", generators, rule)


def chp_regions(model: ConcreteModel, setup: ModelSetup) -> None:
    """The operating point is a convex combination of the region's corners."""
    chps = setup.system.chps
    corners = [(name, index) for name, chp in chps.items() for index in range(len(chp.region))]
    share = variable(model, "corner_share", range(len(corners)), bounds=(0, 1))

    def blend(name: str, step: int, values: list[float]) -> Any:
        first = corners.index((name, 0))
        return sum(value * share[first + index, step] for index, value in enumerate(values))

    def whole(name: str, step: int) -> Any:
        return blend(name, step, [1.0] * len(chps[name].region)) == model.in_service[name]

    def power(name: str, step: int) -> Any:
        return model.p_mw[name, step] == blend(name, step, [c.p_mw for c in chps[name].region])

    def heat(name: str, step: int) -> Any:
        return model.q_mw[name, step] == blend(name, step, [c.q_mw for c in chps[name].region])

    constrain(model, "chp_corners", chps, whole)
    constrain(model, "chp_power", chps, power)
    constrain(model, "chp_heat", chps, heat)


def ramps(model: ConcreteModel, setup: ModelSetup) -> None:
    system = setup.system
    power = {
        name: (unit.p_ramp_mw_per_h, unit.p_max_mw - unit.p_min_mw)
        for name, unit in system.generators.items()
    }
    for name, chp in system.chps.items():
        power[name] = (chp.p_ramp_mw_per_h, float(np.ptp([corner.p_mw for corner in chp.region])))
    heat = {
        name: (unit.q_ramp_mw_per_h, unit.q_max_mw - unit.q_min_mw)
        for name, unit in system.heat_units.items()
    }
    _ramp(model, setup, "p", power)
    _ramp(model, setup, "q", heat)


def _ramp(
    model: ConcreteModel,
    setup: ModelSetup,
    output: str,
    units: dict[str, tuple[float | None, float]],
) -> None:
    """`units` gives each unit's ramp rate and its range."""
    system, hours = setup.system, setup.hours
    output_mw = model.component(f"{output}_mw")
    applied_mw = given(model, f"applied_{output}_mw", units)

    def rule(unit: str, step: int) -> Any:
        rate_mw_per_h, range_mw = units[unit]
        if rate_mw_per_h is None or not (step or setup.formulation.closed_loop):
            return None
        span_h = (hours[max(step - 1, 0)] + hours[step]) / 2
        if unit in system.heat_units and hours[step] < 1:
            # Valves move at once. Heat that lagged behind them would send out a cold or hot plug.
            span_h = system.steps.network_s / 3600
        most_mw = rate_mw_per_h * span_h
        before_mw = output_mw[unit, step - 1] if step else applied_mw[unit]
        change_mw = output_mw[unit, step] - before_mw
        return (-most_mw, change_mw, most_mw) if most_mw < range_mw else None

    constrain(model, f"{output}_ramp", units, rule)


def tanks(model: ConcreteModel, setup: ModelSetup) -> None:
    tanks = setup.system.tanks
    start_mwh = given(model, "tank_start_mwh", tanks)
    stored_mwh = variable(model, "tank_mwh", tanks, bounds=lambda n: (0, tanks[n].capacity_mwh))
    charge_mw = variable(
        model,
        "charge_mw",
        tanks,
        bounds=lambda name: (-tanks[name].discharge_max_mw, tanks[name].charge_max_mw),
    )

    def rule(name: str, step: int) -> Any:
        hours = model.hours[step]
        before_mwh = stored_mwh[name, step - 1] if step else start_mwh[name]
        half_kept = float(np.exp(-tanks[name].loss_per_h * hours / 2))
        charged_mwh = hours * charge_mw[name, step]
        return stored_mwh[name, step] == half_kept**2 * before_mwh + half_kept * charged_mwh

    constrain(model, "tank_balance", tanks, rule)
