"""Penalties on changes, without which a plan exploits the averaging within its steps."""

from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from controllers.dispatch.compile.program import Hints
from controllers.dispatch.model.declare import FOLLOWS, constrain, given, variable
from controllers.dispatch.model.setup import ModelSetup, UnitSetup
from controllers.dispatch.model.thermal import TYPICAL_COOLING_K
from controllers.dispatch.planning.ramping import spans_h
from scenarios.arrays import Array
from simulators.laws.breaches import water_excursion_per_kh

# A change costs as much as making the heat that it would shift in this time.
MOVE_HOURS = 0.1
FRONT_MARGINS = 1.5
# With self-acting valves the temperature is the only lever, and the plant holds it as planned.
TIE_BREAKER = 0.05
LOSSES_PER_LOW_TANK = 3.0  # the loss that is spared may be of dearer heat than the stored one


def move_penalties(model: ConcreteModel, setup: ModelSetup) -> None:
    system, circuit = setup.system, setup.network.circuit
    per_mwh = max(system.prices.stored_heat_per_mwh, system.prices.unserved_heat_per_mwh / 100)
    per_kg_s_k = system.control.move_penalty * per_mwh * MOVE_HOURS * setup.mw_per_kg_s_k
    valves = dict.fromkeys(setup.commanded, per_kg_s_k * TYPICAL_COOLING_K)
    free_of_charge = np.zeros(len(model.hours))
    _price_changes(model, "move", "m_kg_s", valves, free_of_charge[: _near_steps(setup)])
    weight = TIE_BREAKER if circuit.flows_are_free else 1.0
    sources = dict(enumerate(weight * per_kg_s_k * circuit.source_rated_kg_s))
    _price_changes(model, "move", "t_source_c", sources, free_of_charge)


def tank_levels(model: ConcreteModel, setup: UnitSetup) -> None:
    """A tank under its usual level has a price, or plans would empty it just to spare its loss.

    Each would put off the refill to its last hours, which never come.
    """
    tanks, per_mwh = setup.system.tanks, setup.system.prices.stored_heat_per_mwh
    above_mwh = variable(
        model,
        "tank_above_mwh",
        tanks,
        bounds=(0, None),
        breach_per_h=lambda name: (LOSSES_PER_LOW_TANK * tanks[name].loss_per_h * per_mwh, None),
        hints=FOLLOWS,
    )

    def rule(name: str, step: int) -> Any:
        return above_mwh[name, step] == model.tank_mwh[name, step] - tanks[name].start_mwh

    constrain(model, "tank_level", tanks, rule)


def fronts(model: ConcreteModel, setup: ModelSetup) -> None:
    """A front passes a step's mean by half its height or more, which must fit in the margin."""
    control, sources = setup.system.control, range(len(setup.network.layout.sources))
    most_k = FRONT_MARGINS * control.water_margin_k * np.diff(setup.edges_s) / control.fine_step_s
    # Cheap enough to give way to the limits themselves.
    price = water_excursion_per_kh(setup.system) * control.fine_step_s / 3600 / 4
    _price_changes(model, "front", "t_source_c", dict.fromkeys(sources, price), most_k)
    returns = dict.fromkeys(setup.commanded, price)
    _price_changes(model, "front", "t_cooled_c", returns, most_k[: _near_steps(setup)])


def _near_steps(setup: ModelSetup) -> int:
    """Those that this plan or the next applies, and the one that they lead into.

    Later moves of the valves will be planned again, and would take a third of the solver's pivots.
    """
    near_s = max(3600 * setup.system.control.fine_hours, 2 * setup.system.steps.controller_s)
    return int(np.searchsorted(setup.edges_s[:-1], near_s, side="right"))


def heat_steps(model: ConcreteModel, setup: ModelSetup) -> None:
    """Valves move at once, and heat that lags behind them sends out a cold or a hot plug.

    So a change is free only if the unit makes it in one step of the plant, or if the plug stays
    within the margin. The rest of the ramp serves where heat would otherwise be missed.
    """
    system, circuit = setup.system, setup.network.circuit
    units = {name: unit for name, unit in system.heat_units.items() if unit.q_ramp_mw_per_h}
    price = system.prices.unserved_heat_per_mwh
    hasty_mw = variable(model, "hasty_mw", units, bounds=(0, 0), breach_per_h=(price, price))
    span_h = spans_h(np.array(setup.hours))

    def rule(name: str, step: int) -> Any:
        unit, rate_mw_per_h = units[name], units[name].q_ramp_mw_per_h or 0.0
        rated_kg_s = circuit.source_rated_kg_s[circuit.layout.sources.index(unit.node)]
        harmless_mw = (
            FRONT_MARGINS * system.control.water_margin_k * setup.mw_per_kg_s_k * rated_kg_s
        )
        free_mw = float(max(rate_mw_per_h * system.steps.network_s / 3600, harmless_mw))
        if model.hours[step] >= 1 or free_mw >= min(rate_mw_per_h * span_h[step], unit.q_max_mw):
            return None
        return -free_mw, model.change_mw["q"](name, step) - hasty_mw[name, step], free_mw

    constrain(model, "heat_step", units, rule)


def supply_ramp(model: ConcreteModel, setup: ModelSetup) -> None:
    """A source's temperature changes no faster than `heat.t_supply_ramp_k_per_h`."""
    most_k = setup.system.heat.t_supply_ramp_k_per_h * np.array(setup.hours)
    # A step's mean is reached from the mean before only if the change fits in the shorter one.
    most_k[1:] = np.minimum(most_k[1:], most_k[:-1])
    # The plant keeps the ramp whatever a plan says, so it does not give way to the limits.
    price = 4 * water_excursion_per_kh(setup.system)
    sources = range(len(setup.network.layout.sources))
    _price_changes(model, "ramp", "t_source_c", dict.fromkeys(sources, price), most_k)


def applied_values(model: ConcreteModel, setup: ModelSetup) -> None:
    layout = setup.network.layout
    given(model, "applied_m_kg_s", range(len(layout.substations)))
    given(model, "applied_t_cooled_c", range(len(layout.substations)))
    given(model, "applied_t_source_c", range(len(layout.sources)))


def _price_changes(
    model: ConcreteModel, kind: str, name: str, prices: dict[int, float], free: Array
) -> None:
    """Each element pays its price for change beyond the free part, in the steps that have one."""
    moving, applied = model.component(name), model.component(f"applied_{name}")
    hints = Hints(follows=True, emphasis=model.hints[moving].emphasis)
    change = variable(model, f"{kind}_{name}", prices, hints=hints)
    for (element, step), entry in change.items():
        entry.bounds = (-free[step], free[step]) if step < len(free) else (0, 0)
        if step < len(free):
            model.breach_price[entry] = (prices[element], prices[element])

    def rule(element: int, step: int) -> Any:
        before = moving[element, step - 1] if step else applied[element]
        return change[element, step] == moving[element, step] - before if step < len(free) else None

    constrain(model, f"{kind}_of_{name}", prices, rule)
