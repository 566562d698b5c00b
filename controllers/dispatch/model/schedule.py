"""The families that only the schedule has: switches, and the heat network as one balance."""

from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint

from controllers.dispatch.compile.program import Hints
from controllers.dispatch.model.declare import constrain, given, limit, shortfall, variable
from controllers.dispatch.model.flexibility import shift_mw
from controllers.dispatch.model.setup import UnitSetup
from controllers.dispatch.model.units import source_mw
from controllers.dispatch.planning.ramping import least_share

# Per MWh moved, as parts of the price of unmet heat.
LAST_RESORT, STAND_BY, TIE_BREAKER = 0.4, 0.2, 2e-4


def switches(model: ConcreteModel, setup: UnitSetup) -> None:
    """The data `on` and `least_share` say what a committed unit could do if it never stopped."""
    rules, hours = setup.system.commitments, np.array(setup.hours)
    must_run = given(model, "must_run", rules, model.steps)
    was_on = given(model, "was_on", rules)
    on = variable(model, "switch", rules, hints=Hints(is_integer=True))
    limit(model, on, lambda *at: must_run[at], lambda *at: model.on[at])
    starts = variable(model, "starts", rules, bounds=(0, 1))
    share = variable(model, "switched_share", rules, bounds=(0, 1))
    model.runs |= dict(on.items())
    model.share |= dict(share.items())
    model.further_cost = sum(rules[name].start_cost * start for (name, _), start in starts.items())

    def before(name: str, step: int) -> Any:
        return on[name, step - 1] if step else was_on[name]

    def within(step: int, least_hours: float) -> list[int]:
        since_s = setup.edges_s[step] - setup.edges_s[: step + 1]
        return np.flatnonzero(since_s < max(3600 * least_hours - 1e-6, 1e-6)).tolist()

    def stays_up(name: str, step: int) -> Any:
        begun = sum(starts[name, earlier] for earlier in within(step, rules[name].min_up_hours))
        return begun <= on[name, step] + (1 - model.on[name, step])

    def stays_down(name: str, step: int) -> Any:
        """A unit that was on a least down time ago cannot have stopped and started since."""
        recent = within(step, rules[name].min_down_hours)
        return sum(starts[name, earlier] for earlier in recent) <= 1 - before(name, recent[0])

    after_start = {
        (name, first): least_share(
            setup.units[name], np.arange(len(hours)) >= first, hours, {"p": 0, "q": 0}
        )
        for name in rules
        for first in model.steps
    }

    def reached(name: str, step: int) -> Any:
        gaps = ((first, 1 - after_start[name, first][step]) for first in range(step + 1))
        unreached = sum(float(gap) * starts[name, first] for first, gap in gaps if gap > 0)
        return share[name, step] >= model.least_share[name, step] * on[name, step] - unreached

    constrain(model, "start", rules, lambda *at: starts[at] >= on[at] - before(*at))
    constrain(model, "least_up_time", rules, stays_up)
    constrain(model, "least_down_time", rules, stays_down)
    constrain(model, "start_ramp", rules, reached)
    limit(model, share, None, lambda *at: on[at])


def heat_balance(model: ConcreteModel, setup: UnitSetup) -> None:
    """Units and tanks meet the demand. The water in the pipes may bridge what they cannot."""
    system, price = setup.system, setup.system.prices.unserved_heat_per_mwh
    given(model, "pump_mw", range(len(system.names("source"))), model.steps)
    needed_mw = given(model, "heat_needed_mw", model.steps)
    room_mwh = given(model, "pipe_room_mwh", ("down", "up"))
    unmet_mw = shortfall(model, "unmet_mw", None, price)
    dumped_mw = shortfall(model, "dumped_mw", None, setup.prohibitive_per_mwh)
    stores, stand_by = [*system.tanks, None], setup.formulation.stores_stand_by

    coolers = system.units("dumps_heat")
    shifting = system.names("consumer", "shift_mw")
    for (_, step), cooled_mw in model.cooled_mw.items() if stand_by else ():
        model.further_cost += STAND_BY * price * model.hours[step] * cooled_mw

    def prices(store: int) -> tuple[float, float]:
        part = LAST_RESORT if stores[store] is None else STAND_BY if stand_by else TIE_BREAKER
        return part * price / 2, part * price / 2

    taken_mw = variable(model, "taken_mw", range(len(stores)), bounds=(0, 0), breach_per_h=prices)
    piped_mwh = variable(model, "piped_mwh", [0])
    limit(model, piped_mwh, lambda *_: -room_mwh["down"], lambda *_: room_mwh["up"])

    def stored(store: int, step: int) -> Any:
        if stores[store] is not None:
            return taken_mw[store, step] == model.charge_mw[stores[store], step]
        before_mwh = piped_mwh[0, step - 1] if step else 0.0
        return piped_mwh[0, step] == before_mwh + model.hours[step] * taken_mw[store, step]

    def balance(step: int) -> Any:
        made_mw = sum(model.q_mw[name, step] for name in system.heat_units)
        made_mw -= sum(taken_mw[store, step] for store in range(len(stores)))
        made_mw -= sum(model.cooled_mw[name, step] for name in coolers)
        made_mw -= sum(shift_mw(model, name, step) for name in shifting)
        return made_mw + unmet_mw[step] - dumped_mw[step] == needed_mw[step]

    sources = system.names("source")
    is_idle = given(model, "is_idle", sources)
    forced_mw = shortfall(model, "forced_mw", sources, setup.prohibitive_per_mwh)

    def sent(node: str, step: int) -> Any:
        return is_idle[node] * source_mw(model, system, node, step) <= forced_mw[node, step]

    def charged(node: str, step: int) -> Any:
        beside_units = (
            unit.node == node and name not in system.remote_tanks
            for name, unit in (coolers | dict(system.tanks)).items()
        )
        return source_mw(model, system, node, step) >= 0 if any(beside_units) else None

    constrain(model, "idle_source", sources, sent)
    constrain(model, "own_charge", sources, charged)
    constrain(model, "storing", range(len(stores)), stored)
    constrain(model, "heat_balance", None, balance)
    if system.tanks and not stand_by:
        last = model.steps.last()
        drained_mwh = shortfall(model, "drained_mwh", None, price / 2 / model.hours[last])
        first_mwh = sum(tank.start_mwh for tank in system.tanks.values())
        left_mwh = sum(model.tank_mwh[name, last] for name in system.tanks) + drained_mwh[last]
        model.terminal_heat = Constraint([last], rule=lambda *_: left_mwh >= first_mwh)
