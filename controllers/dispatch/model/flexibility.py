"""Batteries, and demand that moves in time."""

from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from controllers.dispatch.model.declare import (
    FOLLOWS,
    constrain,
    given,
    limit,
    shortfall,
    variable,
)
from controllers.dispatch.model.setup import UnitSetup

IDLE_FIRST_PER_MWH = 1e-3  # so that nothing moves for no gain


def batteries(model: ConcreteModel, setup: UnitSetup) -> None:
    """Each ends as full as a run begins.

    A program could charge and discharge at once, to burn power that it is paid to take. The plant
    cannot, so at such prices a discharge costs what that would gain.
    """
    units, is_used = setup.system.units("stores_power"), not setup.formulation.stores_stand_by
    start_mwh = given(model, "battery_start_mwh", units)
    burning_per_mwh = given(model, "burning_per_mwh", model.steps)
    in_mw = variable(
        model, "charged_mw", units, bounds=lambda n: (0, is_used * units[n].charge_max_mw)
    )
    out_mw = variable(
        model, "discharged_mw", units, bounds=lambda n: (0, is_used * units[n].discharge_max_mw)
    )
    stored_mwh = variable(
        model, "battery_mwh", units, bounds=lambda n: (0, units[n].capacity_mwh), hints=FOLLOWS
    )
    for name, unit in units.items() if is_used else ():
        last = stored_mwh[name, model.steps.last()]
        last.setlb(unit.start_mwh)
        model.breach_price[last] = (setup.system.prices.unserved_electricity_per_mwh / 2, None)
        for step, hours in enumerate(model.hours):
            price = (1 / unit.round_trip_efficiency - 1) * burning_per_mwh[step]
            model.further_cost += hours * (price + IDLE_FIRST_PER_MWH) * out_mw[name, step]

    def rule(name: str, step: int) -> Any:
        before_mwh = stored_mwh[name, step - 1] if step else start_mwh[name]
        efficiency = units[name].one_way_efficiency
        rise_mw = efficiency * in_mw[name, step] - out_mw[name, step] / efficiency
        return stored_mwh[name, step] == before_mwh + model.hours[step] * rise_mw

    constrain(model, "battery_balance", units, rule)


def shifts(model: ConcreteModel, setup: UnitSetup) -> None:
    """What is owed, or was served ahead, has been moved within the window. None is at the end."""
    rules, edges_h = setup.shifts, setup.edges_s / 3600
    most_mw = given(model, "movable_mw", rules, model.steps)
    first_mwh = given(model, "first_owed_mwh", rules)
    earlier_mwh = given(model, "moved_before_mwh", ("less", "more"), rules, model.steps)
    moved_mw = {
        side: variable(model, f"{side}_mw", rules, bounds=(0, None)) for side in ("less", "more")
    }
    owed_mwh = variable(model, "owed_mwh", rules, hints=FOLLOWS)
    overdue_mwh = shortfall(model, "overdue_mwh", rules, setup.system.prices.unserved_heat_per_mwh)
    for (name, step), less_mw in moved_mw["less"].items():
        price = rules[name].cost_per_mwh + IDLE_FIRST_PER_MWH
        model.further_cost += model.hours[step] * price * less_mw

    def balance(name: str, step: int) -> Any:
        before_mwh = owed_mwh[name, step - 1] if step else first_mwh[name]
        return owed_mwh[name, step] == before_mwh - model.hours[step] * shift_mw(model, name, step)

    def window(side: str, sign: int) -> Any:
        def rule(name: str, step: int) -> Any:
            since_h = edges_h[step + 1] - rules[name].within_hours
            inside_h = np.diff(np.clip(edges_h, since_h, edges_h[step + 1])).tolist()
            recent_mwh = sum(h * moved_mw[side][name, at] for at, h in enumerate(inside_h) if h)
            recent_mwh += earlier_mwh[side, name, step]
            open_mwh = 0.0 if step == model.steps.last() else recent_mwh
            return sign * owed_mwh[name, step] <= open_mwh + overdue_mwh[name, step]

        return rule

    constrain(model, "owed_balance", rules, balance)
    for side, sign in (("less", 1), ("more", -1)):
        limit(model, moved_mw[side], None, lambda *at: most_mw[at])
        constrain(model, f"{side}_within_window", rules, window(side, sign))


def shift_mw(model: ConcreteModel, name: str, step: int) -> Any:
    return model.more_mw[name, step] - model.less_mw[name, step]
