"""Plans from the plants alone, on networks with a pipe to each customer.

python -m benchmarks.performance.real_networks [verbier|towns|growth|small|commanded...]
"""

import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import twin
from benchmarks.commands import Usage, timed_run
from benchmarks.performance.dispatch_scaling import town
from benchmarks.references.public_data import public_data
from benchmarks.references.street_network import street_network
from benchmarks.tables import print_table
from twin.checks.planning_notes import agreement

SELF_ACTING = {"control.substations": "self-acting"}
BYPASS = {"heat.bypasses.warm": {"node": "V306s", "t_supply_c": 70}}
TOWN_SEEDS = range(100, 110)
COMPARISON = [
    *("Network", "Nodes", "RMSE of the reduction, %", "Converged", "Saving, %", "Unmet, kWh"),
    *("Coldest customer, K·h", "Excursions, K·h", "CPU, s", "Ratio", "Peak, MB"),
]


def coldest_customer_kh(result: twin.Result) -> float:
    scenario = result.scenario
    nodes = list({consumer.node for consumer in scenario.consumers.values()})
    coldest_c = result.series("heat_node", "t_supply_c")[nodes].min(axis=1)
    short_k = (scenario.heat.t_supply_min_c - coldest_c).clip(lower=0)
    return float(short_k.sum() * scenario.steps.network_s / 3600)


def whole_day(scenario: twin.Scenario, controller: str, folder: Path) -> tuple[twin.Result, Usage]:
    file = folder / "scenario.yaml"
    file.write_text(json.dumps(scenario.model_dump(mode="json", exclude_defaults=True)), "utf-8")
    usage = timed_run(file, folder / controller, "--controller", controller)
    return twin.open_run(folder / controller), usage


def against_the_rule(label: str, scenario: twin.Scenario) -> list[Any]:
    """Pairs of figures are `gbd`'s, then `heat-led`'s."""
    with tempfile.TemporaryDirectory() as folder:
        (ours, used), (rule, rule_used) = (
            whole_day(scenario, controller, Path(folder)) for controller in ("gbd", "heat-led")
        )
        return [
            label,
            len(scenario.names("heat_node")),
            f"{100 * agreement(scenario).rms_error:.1f}",
            f"{(ours.solves['status'] == 'converged').sum()} of {len(ours.solves)}",
            f"{100 * (1 - ours.kpis['cost_adjusted'] / rule.kpis['cost_adjusted']):.2f}",
            " / ".join(f"{1000 * run.kpis['unserved_heat_mwh']:.1f}" for run in (ours, rule)),
            " / ".join(f"{coldest_customer_kh(run):.1f}" for run in (ours, rule)),
            " / ".join(f"{run.kpis['temperature_excursion_kh']:.1f}" for run in (ours, rule)),
            f"{used.cpu_seconds:.0f} / {rule_used.cpu_seconds:.0f}",
            f"{used.cpu_seconds / rule_used.cpu_seconds:.1f}",
            f"{used.peak_mb:.0f}",
        ]


def verbier() -> Iterator[list[Any]]:
    for label, change in (("Verbier", {}), ("With a bypass", BYPASS)):
        yield against_the_rule(label, twin.load(public_data() / "verbier", SELF_ACTING | change))


def towns() -> Iterator[list[Any]]:
    for seed in TOWN_SEEDS:
        yield against_the_rule(f"Town {seed}", twin.load(street_network(300 + seed % 5 * 75, seed)))


def growth() -> Iterator[list[Any]]:
    usages = []
    for nodes in (400, 4000):
        with tempfile.TemporaryDirectory() as folder:
            result, usage = whole_day(twin.load(street_network(nodes, 1)), "gbd", Path(folder))
            converged = (result.solves["status"] == "converged").sum()
        usages.append(usage)
        yield [nodes, converged, f"{usage.cpu_seconds:.0f}", f"{usage.peak_mb:.0f}"]
    few, many = usages
    ratios = many.cpu_seconds / few.cpu_seconds, many.peak_mb / few.peak_mb
    yield ["Growth", "", *(f"{ratio:.1f}×" for ratio in ratios)]


def small() -> Iterator[list[Any]]:
    known = SELF_ACTING | {"forecast.model": "perfect", "hours": 48}
    ramp = {"heat.t_supply_ramp_k_per_h": 4}
    for controller, change in (("heat-led", {}), ("steady", {}), ("gbd", {}), ("gbd", ramp)):
        result = twin.run("small", controller, overrides=known | change)
        t_sent_c = result.series("source", "t_supply_c")
        yield [
            f"`{controller}`" + ", with a ramp of 4 K/h" * bool(change),
            f"{result.kpis['cost_adjusted']:,.0f}",
            *(f"{result.kpis[key]:.2f}" for key in ("temperature_excursion_kh", "discomfort_kh")),
            f"{t_sent_c.diff(3600 // result.scenario.steps.network_s).abs().max().max():.1f}",
        ]


def commanded() -> Iterator[list[Any]]:
    for label, change in (("Valve groups", {}), ("Reduced", {"control.planning_groups": 12})):
        kpis = twin.run(town(200), hours=12, overrides=change).kpis
        figures = kpis["temperature_excursion_kh"], kpis["solve_seconds_mean"]
        yield [label, f"{kpis['cost_adjusted']:,.0f}", *(f"{figure:.1f}" for figure in figures)]


TABLES = {
    verbier: COMPARISON,
    towns: COMPARISON,
    growth: ["Heat nodes", "Converged", "CPU, s", "Peak, MB"],
    small: ["Controller", "Adjusted cost", "Excursions, K·h", "Discomfort, K·h", "Most K an hour"],
    commanded: ["Planned on", "Adjusted cost", "Excursions, K·h", "Mean solve, s"],
}


def main(names: Sequence[str] = ()) -> None:
    for rows, header in TABLES.items():
        if rows.__name__ in names or not names:
            print_table(rows.__name__.capitalize(), header, rows())


if __name__ == "__main__":
    main(sys.argv[1:])
