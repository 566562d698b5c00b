"""What each unit can do while it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from controllers.dispatch.compile.program import Hints
from controllers.dispatch.model.declare import FOLLOWS, Rule, constrain, given, limit, variable
from controllers.dispatch.model.setup import UnitSetup
from controllers.dispatch.planning.ramping import output_range_mw, ramp_mw_per_h, spans_h
from scenarios.schema import System
from simulators.laws.reserve import reserve_reach_mw
from simulators.laws.tank import tank_step


def power_units(system: System) -> list[str]:
    return [*system.generators, *system.cogenerators, *system.markets]


def switched_units(system: System) -> list[str]:
    return list(dict.fromkeys([*power_units(system), *system.heat_units]))


def unit_value(
    model: ConcreteModel,
    setup: UnitSetup,
    name: str,
    owners: Mapping[Any, Any],
    of: Callable[[Any, Any], Any],
) -> Rule:
    """`of(unit, element)` by element and step: a number, or data if the unit has a series.

    `owners` is a table of units, or gives the name of each element's unit.
    """
    owner = {key: own if isinstance(own, str) else key for key, own in owners.items()}
    varying = [key for key in owner if owner[key] in setup.varying]
    data = given(model, name, varying, model.steps)
    model.unit_values[name] = [(owner[key], key, of) for key in varying]
    fixed = {key: float(of(setup.units[owner[key]], key)) for key in owner.keys() - set(varying)}
    return lambda key, step: fixed[key] if key in fixed else data[key, step]


def running(model: ConcreteModel, setup: UnitSetup) -> None:
    """Whether each unit runs, and the part of its least output that it has to give by then."""
    units = switched_units(setup.system)
    model.runs = dict(given(model, "on", units, model.steps).items())
    model.share = dict(given(model, "least_share", units, model.steps).items())
    model.further_cost = given(model, "start_costs", [0])[0]


def outputs(model: ConcreteModel, setup: UnitSetup) -> None:
    """Generators get their limits from their zones, and CHP units from their regions."""
    system, markets, runs = setup.system, setup.system.markets, model.runs
    p_mw = variable(model, "p_mw", power_units(system), hints=FOLLOWS)
    q_mw = variable(model, "q_mw", system.heat_units, hints=FOLLOWS)
    sale_mw = unit_value(model, setup, "sale_mw", markets, lambda unit, _: unit.export_max_mw)
    purchase_mw = unit_value(model, setup, "purchase_mw", markets, lambda u, _: u.import_max_mw)
    limit(
        model,
        p_mw,
        lambda *at: -sale_mw(*at) * runs[at],
        lambda *at: purchase_mw(*at) * runs[at],
        markets,
    )
    plain = {name: unit for name, unit in system.heat_units.items() if not unit.has_region}
    least_mw = unit_value(model, setup, "q_least_mw", plain, lambda unit, _: unit.q_least_mw)
    most_mw = unit_value(model, setup, "q_most_mw", plain, lambda unit, _: unit.q_max_mw)
    limit(
        model,
        q_mw,
        lambda *at: least_mw(*at) * model.share[at],
        lambda *at: most_mw(*at) * runs[at],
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
    reaches_mw = reserve_reach_mw(system).tolist()
    for (name, unit), reach_mw in zip(system.generators.items(), reaches_mw, strict=True):
        low_mw = min(unit.p_min_mw + reach_mw, unit.p_max_mw)
        high_mw = max(unit.p_max_mw - reach_mw, unit.p_min_mw)
        result += [
            Zone(name, start_mw, end_mw - start_mw, end_mw <= low_mw, start_mw >= high_mw)
            for start_mw, end_mw in pairwise(
                sorted({unit.p_min_mw, low_mw, high_mw, unit.p_max_mw})
            )
        ]
    return result


def generator_ranges(model: ConcreteModel, setup: UnitSetup) -> None:
    generators, all_zones = setup.system.generators, zones(setup.system)
    zone_mw = variable(model, "zone_mw", range(len(all_zones)), bounds=(0, None))
    own: dict[str, list[int]] = {name: [] for name in generators}
    for index, zone in enumerate(all_zones):
        own[zone.generator].append(index)

    def left_mw(unit: Any, index: int) -> Any:
        return np.clip(unit.p_max_mw - all_zones[index].start_mw, 0.0, all_zones[index].width_mw)

    owners = {index: zone.generator for index, zone in enumerate(all_zones)}
    width_mw = unit_value(model, setup, "zone_width_mw", owners, left_mw)
    model.open_width_mw = lambda index, step: (
        width_mw(index, step) * model.runs[owners[index], step]
    )
    least_mw = unit_value(model, setup, "p_least_mw", generators, lambda unit, _: unit.p_least_mw)

    def rule(name: str, step: int) -> Any:
        above_mw = sum(zone_mw[index, step] for index in own[name])
        return model.p_mw[name, step] == least_mw(name, step) * model.share[name, step] + above_mw

    limit(model, zone_mw, None, model.open_width_mw)
    constrain(model, "generator_output", generators, rule)


def chp_regions(model: ConcreteModel, setup: UnitSetup) -> None:
    """The operating point is a blend of the region's corners, and while it starts also of zero."""
    chps = setup.system.cogenerators
    corners = [(name, index) for name, chp in chps.items() for index in range(len(chp.region))]
    # A unit of this moves far more heat than a unit of anything else.
    hints = Hints(follows=True, emphasis=256)
    share = variable(model, "corner_share", range(len(corners)), bounds=(0, 1), hints=hints)
    total = variable(model, "region_share", chps)
    limit(model, total, lambda *at: model.share[at], lambda *at: model.runs[at])

    def blend(name: str, step: int, values: list[float]) -> Any:
        first = corners.index((name, 0))
        return sum(value * share[first + index, step] for index, value in enumerate(values))

    def whole(name: str, step: int) -> Any:
        return blend(name, step, [1.0] * len(chps[name].region)) == total[name, step]

    def power(name: str, step: int) -> Any:
        return model.p_mw[name, step] == blend(name, step, [c.p_mw for c in chps[name].region])

    def heat(name: str, step: int) -> Any:
        return model.q_mw[name, step] == blend(name, step, [c.q_mw for c in chps[name].region])

    constrain(model, "chp_corners", chps, whole)
    constrain(model, "chp_power", chps, power)
    constrain(model, "chp_heat", chps, heat)


def ramps(model: ConcreteModel, setup: UnitSetup) -> None:
    """A unit that stops, or loses its capacity, falls at once: that part is no ramp."""
    model.change_mw = {}
    _ramp(model, setup, "p", {**setup.system.generators, **setup.system.cogenerators})
    _ramp(model, setup, "q", setup.system.heat_units)


def _ramp(model: ConcreteModel, setup: UnitSetup, output: str, units: Mapping[str, Any]) -> None:
    span_h, output_mw = spans_h(np.array(setup.hours)).tolist(), model.component(f"{output}_mw")
    rates = {name: rate for name, u in units.items() if (rate := ramp_mw_per_h(u, output))}
    applied_mw = given(model, f"applied_{output}_mw", units)
    lost_mw = given(model, f"lost_{output}_mw", units, model.steps)
    drop_mw = variable(model, f"{output}_drop_mw", rates, bounds=(0, None))
    ranges_mw = {name: output_range_mw(units[name], output) for name in rates}
    most_mw = {name: float(most - min(least, 0)) for name, (least, most) in ranges_mw.items()}
    limit(model, drop_mw, None, lambda *at: most_mw[at[0]] * (1 - model.runs[at]) + lost_mw[at])

    def change_mw(unit: str, step: int) -> Any:
        before_mw = output_mw[unit, step - 1] if step else applied_mw[unit]
        return output_mw[unit, step] - before_mw + drop_mw[unit, step]

    def rule(unit: str, step: int) -> Any:
        reach_mw = rates[unit] * span_h[step]
        binds = reach_mw < most_mw[unit] and (step or setup.formulation.closed_loop)
        return (-reach_mw, change_mw(unit, step), reach_mw) if binds else None

    model.change_mw[output] = change_mw
    constrain(model, f"{output}_ramp", rates, rule)


def tanks(model: ConcreteModel, setup: UnitSetup) -> None:
    tanks = setup.system.tanks
    start_mwh = given(model, "tank_start_mwh", tanks)
    stored_mwh = variable(
        model, "tank_mwh", tanks, bounds=lambda name: (0, tanks[name].capacity_mwh), hints=FOLLOWS
    )
    charge_mw = variable(
        model,
        "charge_mw",
        tanks,
        bounds=lambda name: (-tanks[name].discharge_max_mw, tanks[name].charge_max_mw),
    )

    def rule(name: str, step: int) -> Any:
        before_mwh = stored_mwh[name, step - 1] if step else start_mwh[name]
        kept, mwh_per_mw = map(float, tank_step(tanks[name].loss_per_h, model.hours[step]))
        return stored_mwh[name, step] == kept * before_mwh + mwh_per_mw * charge_mw[name, step]

    constrain(model, "tank_balance", tanks, rule)


def coolers(model: ConcreteModel, setup: UnitSetup) -> None:
    units = setup.system.units("dumps_heat")
    most_mw = unit_value(model, setup, "cooled_most_mw", units, lambda unit, _: unit.q_max_mw)
    runs = given(model, "cooler_runs", units, model.steps)
    cooled_mw = variable(model, "cooled_mw", units, bounds=(0, None))
    limit(model, cooled_mw, None, lambda *at: most_mw(*at) * runs[at])


def conversions(model: ConcreteModel, setup: UnitSetup, warmth_mw: Rule = lambda *_: 0.0) -> None:
    """A CHP unit's true power, or what another unit takes for its heat.

    `warmth_mw` is what the water adds by being other than the conversion supposes.
    """
    units = setup.converting
    rate = given(model, "conversion", units, model.steps)
    converted_mw = variable(model, "converted_mw", units, hints=FOLLOWS)

    def rule(*at: Any) -> Any:
        rated_mw = model.p_mw[at] if units[at[0]].has_region else model.q_mw[at]
        return converted_mw[at] == rate[at] * rated_mw + warmth_mw(*at)

    constrain(model, "converting", units, rule)


def source_mw(model: ConcreteModel, system: System, node: str, step: int) -> Any:
    """What the units at a node make, less what its tanks and coolers take."""
    made_mw = sum(model.q_mw[n, step] for n, unit in system.heat_units.items() if unit.node == node)
    coolers = system.units("dumps_heat").items()
    made_mw -= sum(model.cooled_mw[name, step] for name, unit in coolers if unit.node == node)
    tanks = (name for name, tank in system.tanks.items() if tank.node == node)
    return made_mw - sum(model.charge_mw[name, step] for name in tanks)
