"""Buildings and consumers."""

from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from controllers.dispatch.compile.program import Hints
from controllers.dispatch.model.declare import (
    FOLLOWS,
    constrain,
    given,
    limit,
    shortfall,
    variable,
)
from controllers.dispatch.model.setup import ModelSetup
from controllers.dispatch.model.thermal import SUPPLY, TYPICAL_COOLING_K, shifted_mw

_LACKING_HEAT = Hints(is_hard_in_classic=True, local_tolerance=1e-4)


def buildings(model: ConcreteModel, setup: ModelSetup) -> None:
    """A room is where it would drift unheated, plus its response to the heating so far."""
    buildings = setup.system.buildings
    drift_c = given(model, "t_room_drift_c", buildings, model.steps)
    least_c = given(model, "t_room_least_c", buildings, model.steps)
    most_c = given(model, "t_room_most_c", buildings, model.steps)
    heating_mw = variable(model, "heating_mw", buildings, bounds=(0, None), hints=FOLLOWS)

    def discomfort_prices(name: str) -> tuple[float, float]:
        price = setup.system.prices.discomfort_per_room_kh * buildings[name].count
        # A steady plan's band has no width. It must still warm up ahead of a setback's end.
        return price, price if setup.formulation.dynamic else price / 4

    t_room_c = variable(
        model,
        "t_room_c",
        buildings,
        breach_per_h=discomfort_prices,
        hints=Hints(emphasis=16, is_hard_in_classic=True, local_tolerance=0.05),
    )
    limit(model, t_room_c, lambda *index: least_c[index], lambda *index: most_c[index])
    k_per_mw = dict(zip(buildings, setup.rooms.k_per_mw.tolist(), strict=True))

    def rule(name: str, step: int) -> Any:
        factors = enumerate(k_per_mw[name][step][: step + 1])
        warming_k = sum(factor * heating_mw[name, earlier] for earlier, factor in factors)
        return t_room_c[name, step] == drift_c[name, step] + warming_k

    constrain(model, "room_response", buildings, rule)


def consumers(model: ConcreteModel, setup: ModelSetup) -> None:
    system = setup.system
    given(model, "demand_mw", system.consumers, model.steps)
    shortfall(
        model,
        "unserved_heat_mw",
        system.consumers,
        system.prices.unserved_heat_per_mwh,
        _LACKING_HEAT,
    )


def radiators(model: ConcreteModel, setup: ModelSetup) -> None:
    """Radiators give no more than the water's mean temperature allows."""
    system, layout = setup.system, setup.network.layout
    # Without this, water colder than the room would leave no plan at all.
    beyond_mw = shortfall(
        model, "beyond_radiators_mw", system.buildings, setup.prohibitive_per_mwh, _LACKING_HEAT
    )
    substations = {name: index for index, name in enumerate(layout.substations)}

    def rule(name: str, step: int) -> Any:
        building, substation = system.buildings[name], substations[name]
        t_inlet_c = model.t_node_c[SUPPLY, layout.substation_node[substation]][step]
        t_mean_c = (t_inlet_c + model.t_cooled_c[substation, step]) / 2
        mw_per_k = building.count * system.rooms[building.room].radiator_w_k / 1e6
        most_mw = mw_per_k * (t_mean_c - model.t_room_c[name, step])
        return model.heating_mw[name, step] <= most_mw + beyond_mw[name, step]

    constrain(model, "radiator_output", system.buildings, rule)


def cooling_limits(model: ConcreteModel, setup: ModelSetup) -> None:
    """A consumer with `cooling_k` cools the water no further than that."""
    layout, most_k = setup.network.layout, setup.network.circuit.valves.most_cooling_k

    def rule(substation: int, step: int) -> Any:
        t_inlet_c = model.t_node_c[SUPPLY, layout.substation_node[substation]][step]
        return t_inlet_c - model.t_cooled_c[substation, step] <= float(most_k[substation])

    constrain(model, "cooling", np.flatnonzero(np.isfinite(most_k)).tolist(), rule)


def valve_margins(model: ConcreteModel, setup: ModelSetup) -> None:
    """A consumer's open valve would carry the demand even in water that is the margin cooler."""
    layout, valves = setup.network.layout, setup.network.circuit.valves
    names = {at: layout.substations[at] for at in setup.commanded if not valves.is_building[at]}
    enough_c = given(model, "t_enough_c", range(len(layout.substations)), model.steps)
    price = setup.mw_per_kg_s_k * setup.system.prices.unserved_heat_per_mwh / 2
    lacking_k = variable(
        model,
        "valve_margin_k",
        names,
        bounds=(0, 0),
        breach_per_h=lambda at: (None, price * valves.max_kg_s[at]),
    )

    def rule(*at: int) -> Any:
        return (
            model.t_node_c[SUPPLY, layout.substation_node[at[0]]][at[1]] + lacking_k[at]
            >= enough_c[at]
        )

    constrain(model, "valve_margin", names, rule)


def self_acting_valves(model: ConcreteModel, setup: ModelSetup) -> None:
    """Such a valve lets through what its supply temperature calls for, here as a tangent.

    At given flows no temperatures fit every valve exactly, so the error has a price: half that of
    the unmet heat that the flow would carry.
    """
    layout, valves = setup.network.layout, setup.self_acting
    slope = given(model, "valve_slope_kg_s_k", valves, model.steps)
    intercept_kg_s = given(model, "valve_intercept_kg_s", valves, model.steps)
    per_mw = given(model, "valve_kg_s_per_mw", valves, model.steps)
    mw_per_kg_s = setup.mw_per_kg_s_k * TYPICAL_COOLING_K
    price = mw_per_kg_s * setup.system.prices.unserved_heat_per_mwh / 2
    error_kg_s = variable(
        model, "valve_error_kg_s", valves, bounds=(0, 0), breach_per_h=(price, price)
    )

    def rule(*at: int) -> Any:
        t_inlet_c = model.t_node_c[SUPPLY, layout.substation_node[at[0]]][at[1]]
        law_kg_s = intercept_kg_s[at] + slope[at] * t_inlet_c
        law_kg_s += per_mw[at] * shifted_mw(model, setup, *at)
        return model.m_kg_s[at] == law_kg_s + error_kg_s[at]

    constrain(model, "valve_law", valves, rule)
