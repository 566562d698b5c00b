"""`gbd` against the rules on made-up utilities: what it saves, and where it loses.

python -m benchmarks.performance.against_the_rule [--first SEED] [--count N] [--workers 2]

With `--today` the utilities have today's units and prices, and `price-led` is the rule to beat.
With `--wrong` the forecasts err, the controllers believe the pipes to lose 1.3 times as much, and
`gbd` is also held against itself without rehearsal.
"""

import argparse
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from itertools import product
from multiprocessing import get_context
from typing import Any

import numpy as np

import twin
from benchmarks.references.tariffs import as_of_today
from benchmarks.references.utilities import on_any_day
from benchmarks.tables import print_table
from simulators.compiling import compile_engine
from simulators.laws.tariffs import markets_with_peak_fee

OURS, HEAT_LED, PRICE_LED, ALONE = "gbd", "heat-led", "price-led", "gbd without rehearsal"
WRONG = {"forecast.model": "ar1", "model_error.pipe_loss": 1.3}
# How much worse than the rule a run may be before it counts as a loss.
COST_FRACTION = 0.005
UNMET_FRACTION = 0.001  # of the heat demand
EXCURSION_KH = 0.5
COSTS = {"cost_adjusted": "Adjusted", "cost_overall": "Overall"}
SPREAD = {"Min": 0, "5 %": 5, "Median": 50, "95 %": 95, "Max": 100}
Kpis = Mapping[str, float]


@dataclass(frozen=True)
class Comparison:
    seed: int
    features: str
    kpis: Mapping[str, Kpis]  # by controller
    not_converged: int  # of `gbd`'s solves
    rule: str

    def saving(self, baseline: str, cost: str) -> float:
        """As a part of the baseline's cost, which sales can make negative."""
        ours, theirs = (self.kpis[name][cost] for name in (OURS, baseline))
        return (theirs - ours) / abs(theirs)

    def saving_per_mwh(self, baseline: str, cost: str) -> float:
        """Of the heat that the customers asked for."""
        return (self.kpis[baseline][cost] - self.kpis[OURS][cost]) / self.demand_mwh

    @property
    def demand_mwh(self) -> float:
        return sum(self.kpis[self.rule][key] for key in ("heat_delivered_mwh", "unserved_heat_mwh"))

    def pair(self, kpi: str) -> str:
        return " / ".join(f"{self.kpis[name][kpi]:,.2f}" for name in (OURS, self.rule))

    @property
    def losses(self) -> list[str]:
        """Each way in which `gbd` did worse than the rule. Pairs of figures begin with its own."""
        ours, rule = self.kpis[OURS], self.kpis[self.rule]
        margins = {
            "cost_adjusted": COST_FRACTION * abs(rule["cost_adjusted"]),
            "unserved_heat_mwh": UNMET_FRACTION * self.demand_mwh,
            "temperature_excursion_kh": EXCURSION_KH,
        }
        # Put this way round, a figure that is not a number is a loss too.
        worse = [kpi for kpi, margin in margins.items() if not ours[kpi] <= rule[kpi] + margin]
        fallbacks = [f"fallbacks {ours['fallbacks']}"] if ours["fallbacks"] else []
        return fallbacks + [f"{kpi} {self.pair(kpi)}" for kpi in worse]


def driven(scenario: twin.Scenario, name: str, after_trip: str | None = None) -> tuple[Kpis, int]:
    """The KPIs, and the count of solves that did not converge."""
    sim, not_converged = twin.Simulation(scenario), 0
    controllers = [twin.controller(each, sim.system) for each in (name, after_trip) if each]
    trip = min((outage.start for outage in scenario.outages.values()), default=None)
    while not sim.done:
        if trip and sim.time > trip:
            controllers = controllers[-1:]
        plan, *_ = (each.plan(sim.measurements(), sim.forecast()) for each in controllers)
        not_converged += plan.status not in ("converged", "ok")
        sim.advance(plan)
    return sim.kpis, not_converged


def compare(seed: int, wrong: bool = False, draw: Callable[[int], Any] = on_any_day) -> Comparison:
    """With a trip, the rule takes over from `gbd` there: a hotter rule has merely been lucky."""
    scenario = twin.load(draw(seed), WRONG if wrong else None)
    ours, not_converged = driven(scenario, OURS)
    rules, kpis = (HEAT_LED, PRICE_LED) if draw is as_of_today else (HEAT_LED,), {OURS: ours}
    for rule in rules:
        kpis[rule], _ = driven(scenario, OURS, rule) if scenario.outages else driven(scenario, rule)
    if wrong:
        kpis[ALONE], _ = driven(twin.load(scenario, {"control.rehearsal": False}), OURS)
    return Comparison(seed, features(scenario), kpis, not_converged, rules[-1])


def features(scenario: twin.Scenario) -> str:
    nodes, units = len(scenario.names("heat_node")), scenario.heat_units
    plants = {unit.node for unit in units.values()}
    customers = [*scenario.consumers.values(), *scenario.buildings.values()]
    mixed = any(customer.self_acting for customer in customers)
    has = {
        "loop": len(scenario.heat.pipes) >= nodes,
        "bypass": scenario.heat.bypasses,
        "tank": any(tank.node in plants for tank in scenario.tanks.values()),
        "lone tank": any(tank.node not in plants for tank in scenario.tanks.values()),
        "ramps": any(unit.q_ramp_mw_per_h for unit in units.values()),
        "supply ramp": scenario.heat.t_supply_ramp_k_per_h,
        "commitment": any(unit.commitment for unit in units.values()),
        "buildings": scenario.buildings,
        "cooler": scenario.units("dumps_heat"),
        "battery": scenario.units("stores_power"),
        "shift": scenario.shifts,
        "peak fee": markets_with_peak_fee(scenario),
        "bids": scenario.auctions,
        "late plans": scenario.control.delay_s,
        "trip": scenario.outages,
        "summer": min(scenario.series["outdoor"].values) >= 8,
    }
    words = [f"{nodes} nodes", f"{len(plants)} plant{'s' * (len(plants) > 1)}", "+".join(units)]
    words += [feature for feature, present in has.items() if present]
    return ", ".join([*words, "mixed" if mixed else scenario.control.substations])


def _row(each: Comparison) -> list[object]:
    return [
        each.seed,
        each.features,
        *(f"{each.saving_per_mwh(each.rule, cost):.2f}" for cost in COSTS),
        each.pair("unserved_heat_mwh"),
        each.pair("temperature_excursion_kh"),
        each.not_converged,
        each.kpis[OURS]["fallbacks"],
    ]


def _spread(done: Sequence[Comparison]) -> Iterator[list[str]]:
    for baseline, cost in product((HEAT_LED, PRICE_LED, ALONE), COSTS):
        if savings := [
            each.saving_per_mwh(baseline, cost) for each in done if baseline in each.kpis
        ]:
            spread = *np.percentile(savings, list(SPREAD.values())), np.mean(savings)
            cells = (f"{saving:.2f}" for saving in spread)
            yield [f"`{baseline}`", COSTS[cost], str(len(savings)), *cells]


def main(
    first: int = 8000, count: int = 200, workers: int = 2, wrong: bool = False, today: bool = False
) -> None:
    compile_engine()
    draw = as_of_today if today else on_any_day
    done: list[Comparison] = []
    losses: dict[int, str] = {}

    def rows() -> Iterator[list[object]]:
        pool = ProcessPoolExecutor(workers, get_context("spawn"))
        try:
            seeds = {pool.submit(compare, first + n, wrong, draw): first + n for n in range(count)}
            for future in as_completed(seeds):
                if error := future.exception():  # one failure must not cost the other results
                    losses[seeds[future]] = f"failed: {error!r}"
                    yield [seeds[future], "failed", *[""] * 6]
                    continue
                done.append(each := future.result())
                if each.losses:
                    overall = f"overall saving {100 * each.saving(each.rule, 'cost_overall'):.2f} %"
                    losses[each.seed] = "; ".join([*each.losses, overall])
                yield _row(each)
        finally:
            pool.shutdown(cancel_futures=True)

    savings = (f"{label} saving per MWh" for label in COSTS.values())
    header = ["Seed", "Features", *savings, "Unmet heat, MWh", "Excursions, K·h"]
    print_table(f"`{OURS}` / the rule", [*header, "Not converged", "Fallbacks"], rows())
    print_table(f"Losses: {len(losses)} of {count}", ["Seed", "Loss"], sorted(losses.items()))
    if done:
        print_table(
            "Saving per MWh of heat",
            ["Against", "Cost", "Utilities", *SPREAD, "Mean"],
            _spread(done),
        )
        solves = sum(each.kpis[OURS]["solves"] for each in done)
        converged = solves - sum(each.not_converged for each in done)
        print(f"Converged: {converged} of {solves} solves, {100 * converged / solves:.2f} %.")
        for kpi in ("fallbacks", "plans_repaired", "plans_declined"):
            print(f"{kpi}: {sum(each.kpis[OURS][kpi] for each in done)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=8000, metavar="SEED")
    parser.add_argument("--count", type=int, default=200, metavar="N")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--wrong", action="store_true")
    parser.add_argument("--today", action="store_true")
    main(**vars(parser.parse_args()))
