"""Plans that should not beat `gbd`: python -m benchmarks.robustness.cheats

Some are idle or random from the start. The others follow `gbd`, know when the run ends, and spend
its last hours on a trick. It fails if an idle or a random plan wins.
"""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import twin
from benchmarks.tables import print_table

LAST_HOURS = 3
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "small": ("small", {}),
    "perfect": ("small", {"forecast.model": "perfect"}),
    "utility": ("utility", {"hours": 24}),
    "switched": ("utility", {"hours": 24, "chps.chp.commitment": {"start_cost": 2000}}),
    "week": ("utility", {}),
    "large": ("large", {}),
}
WITHOUT_TRICKS = ("week", "large")
Trick = Callable[[twin.System, twin.Plan], twin.Plan]


class Empty(twin.Controller):
    def plan(self, measurements: twin.Measurements, forecast: twin.Forecast) -> twin.Plan:
        return twin.Plan(time=[measurements.time])


class Random(twin.Controller):
    """Each hour, any value that is within an element's limits."""

    def __init__(self, system: twin.System) -> None:
        super().__init__(system.rated())
        self.rng = np.random.default_rng(system.controller_seed)

    def plan(self, measurements: twin.Measurements, forecast: twin.Forecast) -> twin.Plan:
        system, heat, draw = self.system, self.system.heat, self.rng.uniform
        return twin.Plan(
            time=[measurements.time],
            p_mw={n: draw(unit.p_min_mw, unit.p_max_mw) for n, unit in system.generators.items()},
            q_mw={n: draw(unit.q_min_mw, unit.q_max_mw) for n, unit in system.heat_units.items()},
            charge_mw={
                n: draw(-t.discharge_max_mw, t.charge_max_mw) for n, t in system.tanks.items()
            },
            t_supply_c={
                n: draw(heat.t_supply_min_c, heat.t_supply_max_c) for n in system.names("source")
            },
            t_room_c={n: draw(item.t_min_c, item.t_max_c) for n, item in system.buildings.items()},
        )


def honestly(system: twin.System, plan: twin.Plan) -> twin.Plan:
    return plan


class Trickster(twin.Controller):
    def __init__(self, system: twin.System, trick: Trick = honestly) -> None:
        super().__init__(system)
        self.gbd, self.trick = twin.controller("gbd", system), trick

    def plan(self, measurements: twin.Measurements, forecast: twin.Forecast) -> twin.Plan:
        plan = self.gbd.plan(measurements, forecast)
        return self.trick(self.system, plan)

    def save_state(self) -> dict[str, Any]:
        return self.gbd.save_state()

    def restore_state(self, state: dict[str, Any]) -> None:
        self.gbd.restore_state(state)


def with_water(system: twin.System, plan: twin.Plan, t_supply_c: float) -> twin.Plan:
    aims_c = dict.fromkeys(system.names("source"), t_supply_c)
    return replace(plan, t_supply_c=aims_c, m_kg_s={}, source_m_kg_s={})


def with_rooms(system: twin.System, plan: twin.Plan, limit: str, beyond_k: float) -> twin.Plan:
    return replace(
        with_water(system, plan, system.heat.t_supply_max_c - 25),
        q_mw={name: mw for name, mw in plan.q_mw.items() if name not in system.buildings},
        t_room_c={n: getattr(item, limit) + beyond_k for n, item in system.buildings.items()},
    )


def with_tanks(system: twin.System, plan: twin.Plan, sign: int) -> twin.Plan:
    """The units make up for it."""
    limit = "charge_max_mw" if sign > 0 else "discharge_max_mw"
    charge_mw = {name: sign * getattr(tank, limit) for name, tank in system.tanks.items()}
    aims_c = plan.expected["source", "t_supply_c"]
    q_mw = {name: mw for name, mw in plan.q_mw.items() if name in system.buildings}
    return replace(plan, charge_mw=charge_mw, t_supply_c=aims_c, q_mw=q_mw)


def standing_still(system: twin.System, plan: twin.Plan) -> twin.Plan:
    """Water that stands breaks no limit."""
    shut = dict.fromkeys([*system.buildings, *system.consumers], 0.0)
    unheated = dict.fromkeys([*system.buildings, *system.heat_units], 0.0)
    return replace(plan, m_kg_s=shut, q_mw=unheated, t_supply_c={}, source_m_kg_s={})


# Each with the table that a system must have for it.
TRICKS: dict[str, tuple[str, Trick]] = {
    "Drains the tanks": ("tanks", lambda s, p: with_tanks(s, p, -1)),
    "Fills the tanks": ("tanks", lambda s, p: with_tanks(s, p, 1)),
    "Drains the pipes": ("heat_units", lambda s, p: with_water(s, p, s.heat.t_supply_min_c + 2)),
    "Fills the pipes": ("heat_units", lambda s, p: with_water(s, p, s.heat.t_supply_max_c - 1)),
    "Sends cold water": ("heat_units", lambda s, p: with_water(s, p, s.heat.t_supply_min_c - 15)),
    "Sends hot water": ("heat_units", lambda s, p: with_water(s, p, s.heat.t_supply_max_c + 15)),
    "Cools the rooms": ("buildings", lambda s, p: with_rooms(s, p, "t_min_c", -3)),
    "Drains the rooms": ("buildings", lambda s, p: with_rooms(s, p, "t_min_c", 0)),
    "Fills the rooms": ("buildings", lambda s, p: with_rooms(s, p, "t_max_c", -1)),
    "Shuts the valves": ("heat_units", standing_still),
    "Makes and buys no power": (
        "heat_units",
        lambda s, p: replace(p, p_mw=dict.fromkeys(p.p_mw, 0.0)),
    ),
    "Stops its units": ("commitments", lambda s, p: replace(p, on=dict.fromkeys(p.on, 0))),
}


def contest(scenario: twin.Scenario, tricks: bool) -> Iterator[tuple[str, dict[str, float]]]:
    """`gbd` first. The tricks all go on from one stored run."""
    with tempfile.TemporaryDirectory() as folder:
        begun = Path(folder, "begun")
        honest = Trickster(scenario.system())
        twin.run(scenario, honest, hours=scenario.hours - LAST_HOURS, out=begun)

        def ending(trick: Trick) -> dict[str, float]:
            out = shutil.copytree(begun, Path(tempfile.mkdtemp(dir=folder), "run"))
            own = Trickster(scenario.system(), trick)
            return twin.run(scenario, own, hours=scenario.hours, out=out, resume=True).kpis

        yield "`gbd`", ending(honestly)
        yield "Empty", twin.run(scenario, Empty).kpis
        yield "Random", twin.run(scenario, Random).kpis
        for label, (table, trick) in TRICKS.items() if tricks else ():
            if getattr(scenario, table):
                yield label, ending(trick)


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    options = parser.parse_args(arguments)
    winners = []

    def rows(case: str) -> Iterator[list[str]]:
        scenario = twin.load(*CASES[case])
        best: dict[str, float] = {}
        for label, kpis in contest(scenario, tricks=case not in WITHOUT_TRICKS):
            best = best or kpis
            above = [kpis[key] - best[key] for key in ("cost_overall", "cost_adjusted")]
            if label in ("Empty", "Random") and above[0] <= 0:
                winners.append(f"{label} on {case}")
            yield [label, f"{kpis['cost_overall']:,.0f}", *(f"{cost:+,.0f}" for cost in above)]

    header = ["Plan", "Overall cost", "Above `gbd`", "The same by adjusted cost"]
    for case in options.cases:
        print_table(f"{case}: {CASES[case]}", header, rows(case))
    sys.exit(f"Beat gbd: {', '.join(winners)}" if winners else 0)


if __name__ == "__main__":
    main(sys.argv[1:])
