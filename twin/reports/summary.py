"""What a report says in words and figures: KPIs, warnings, and what was run."""

from collections.abc import Mapping

import pandas as pd

from scenarios.schema import NODE_KINDS, Scenario
from scenarios.schema.system import plural
from scenarios.schema.uncertainty import SensorFault
from scenarios.units import KINDS
from simulators.laws.costs import COST_PARTS, with_overall
from twin.reports.labels import amount, count, kpi_label, number
from twin.reports.page import Folded, PageTable, Section, Tile, Tiles
from twin.results import Result
from twin.results.result import incompleteness

# Below this a shortfall is rounding.
NOTICEABLE = 1e-3
# A KPI above its level here is named at the top of the page.
_ALARMS = {
    "unserved_electricity_mwh": NOTICEABLE,
    "unserved_heat_mwh": NOTICEABLE,
    "surplus_mwh": NOTICEABLE,
    "line_overload_mwh": NOTICEABLE,
    "discomfort_kh": 1.0,
    "discomfort_worst_kh": 1.0,
    "temperature_excursion_kh": 1.0,
    "fallbacks": 0,
    "time_limits": 0,
    "iteration_limits": 0,
    "late_plans": 0,
    "ignored_setpoints": 0,
    "doubtful_setpoints": 0,
    "samples_replaced": 0,
    "unsettled_steps": 0,
}
# A KPI goes in the first group that has one of the words of its key.
_GROUPS = {
    "Cost": {"cost"},
    "Heat and comfort": {"heat", "discomfort", "temperature", "bypass", "unsettled"},
    "Controller": {"solves", "solve", "fallbacks", "limits", "plans", "setpoints", "pace"},
}
_OTHERS = "Power"


def summary_section(result: Result) -> Section:
    if not result.kpis["hours"]:
        return Section("Summary", [])
    tables, currency = [], result.scenario.currency
    kpis = with_overall(result.scenario, result.kpis)
    for group, keys in grouped(list(kpis)).items():
        labels = [kpi_label(key, currency) for key in keys]
        rows = [
            [label, unit, number(kpis[key])]
            for key, (label, unit) in zip(keys, labels, strict=True)
        ]
        tables.append(PageTable([], rows, group, text_columns=2, wide=False))
    tiles = Tiles(_tiles(result.scenario, kpis))
    return Section("Summary", [tiles, cost_table({"": kpis}, currency), Folded("All KPIs", tables)])


def cost_table(runs: Mapping[str, Mapping[str, float]], currency: str) -> PageTable:
    """A row for each run, and a column for each part that any of them paid for."""
    paid = [key for key in COST_PARTS if any(abs(own[key]) > NOTICEABLE for own in runs.values())]
    keys = ["cost_overall", *paid]
    rows = [[label, *(number(round(own[key], 3)) for key in keys)] for label, own in runs.items()]
    header = ["", *(kpi_label(key, currency)[0] for key in keys)]
    return PageTable(header, rows, f"What the overall cost is made of, {currency}")


def grouped(keys: list[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {"Cost": [], _OTHERS: []}
    for key in keys:
        if key != "hours":
            fitting = (name for name, words in _GROUPS.items() if words & set(key.split("_")))
            groups.setdefault(next(fitting, _OTHERS), []).append(key)
    return groups


def notices(result: Result) -> list[str]:
    """What a reader must not miss."""
    found = []
    if not result.complete:
        found.append(f"This run is {incompleteness(result)}.")
    if result.info.get("error"):
        found.append(f"It failed with: {result.info['error']}")
    shortfalls = [
        "{0}: {2} {1}".format(*kpi_label(key, ""), number(result.kpis[key])).strip()
        for key, level in _ALARMS.items()
        if result.kpis.get(key, 0) > level
    ]
    return [*found, ". ".join(shortfalls) + "."] if shortfalls else found


def period(scenario: Scenario) -> str:
    start = pd.Timestamp(scenario.start).tz_convert("UTC")
    warm_up = f", after {scenario.warm_up_hours} h of warm-up" if scenario.warm_up_hours else ""
    return f"{count(scenario.hours, 'hour')} from {start.day} {start:%B %Y, %H:%M} UTC{warm_up}"


def forecasts(scenario: Scenario) -> str:
    forecast = scenario.forecast
    if forecast.model == "perfect" or not forecast.error_scale:
        return "perfect forecasts"
    scale = "" if forecast.error_scale == 1 else f" with errors × {forecast.error_scale:g}"
    models = {
        "recorded" if series.has_recorded_forecast and forecast.model != "ar1" else "ar1"
        for series in scenario.series.values()
    }
    return f"{' and '.join(sorted(models)) or 'no'} forecasts{scale}, seed {scenario.seed}"


def setup_section(result: Result, planning: tuple[str, ...]) -> Section:
    scenario = result.scenario
    versions = ", ".join(f"{name} {version}" for name, version in result.info["versions"].items())
    steps = scenario.steps
    rows = [
        ["Run", result.run_id],
        ["System", _inventory(scenario)],
        *(["Planning", note] for note in planning),
        [
            "Steps",
            f"networks {steps.network_s} s, buildings {steps.buildings_s} s, a plan every "
            f"{steps.controller_s} s over {count(scenario.control.horizon_hours, 'hour')}",
        ],
        *(
            [
                "Announced outage" if outage.announced else "Outage",
                f"{outage.element}, {outage.hours:g} h from {outage.start:%Y-%m-%d %H:%M %Z}",
            ]
            for outage in scenario.outages.values()
        ),
        *(["Sensor fault", _fault(fault)] for fault in scenario.faults.values()),
        *([f"Series {name}", note] for name, s in scenario.series.items() for note in s.notes),
        ["Versions", versions],
    ]
    return Section("Set-up", [PageTable([], rows, text_columns=2)])


def _fault(fault: SensorFault) -> str:
    sort = "stuck" if fault.stuck else "missing" if fault.missing else f"off by {fault.bias:+g}"
    period = f"{fault.hours:g} h from {fault.start:%Y-%m-%d %H:%M %Z}"
    return f"{fault.variable} of the {fault.kind} {fault.element} is {sort}, {period}"


def _tiles(scenario: Scenario, kpis: Mapping[str, float]) -> list[Tile]:
    def tile(key: str, note: str, alarming: bool = False) -> Tile:
        label, unit = kpi_label(key, scenario.currency)
        return Tile(label, amount(kpis[key]), unit, note, alarming)

    def percent(part: str, whole: str) -> str:
        return f"{100 * kpis[part] / kpis[whole]:z.1f} %" if kpis[whole] > 0 else "0 %"

    tiles = [
        tile("cost_overall", f"of which breaches: {amount(kpis['cost_breaches'])}"),
        tile("cost_adjusted", f"total cost: {number(kpis['cost_total'])}"),
    ]
    if scenario.renewables:
        share = percent("renewable_curtailed_mwh", "renewable_available_mwh")
        tiles.append(tile("renewable_curtailed_mwh", f"{share} of the potential"))
    if scenario.heat_units:
        lost = percent("heat_loss_mwh", "heat_produced_mwh")
        unmet = kpis["unserved_heat_mwh"] > NOTICEABLE
        note = (
            f"{number(kpis['unserved_heat_mwh'])} MWh unmet" if unmet else f"{lost} lost on the way"
        )
        tiles.append(tile("heat_delivered_mwh", note, unmet))
    if scenario.buildings:
        note = f"water off limits: {amount(kpis['temperature_excursion_kh'])} K·h"
        worst_kh = kpis.get("discomfort_worst_kh", kpis["discomfort_kh"])
        if worst_kh > kpis["discomfort_kh"] + NOTICEABLE:
            note = f"worst building: {amount(worst_kh)} K·h"
        tiles.append(tile("discomfort_kh", note, worst_kh > _ALARMS["discomfort_worst_kh"]))
    tiles.append(tile("co2_t", "from fuel and purchases"))
    solved = (
        f"{count(int(kpis['fallbacks']), 'fallback')}, {kpis['solve_seconds_mean']:.2f} s a solve"
    )
    return [*tiles, tile("solves", solved, kpis["fallbacks"] > 0)]


def _inventory(scenario: Scenario) -> str:
    in_grid = [kind for kind in KINDS if kind not in NODE_KINDS]
    kinds = ["bus", "line", *in_grid, "heat_node", "pipe", *NODE_KINDS]
    acronyms = {kind: unit.label for kind, unit in KINDS.items() if unit.label.isupper()}
    nouns = {kind: (f"{label} unit", "") for kind, label in acronyms.items()}
    nouns |= {"bus": ("bus", "buses"), "bypass": ("bypass", "bypasses")}
    nouns["building"] = ("building group", "")
    return ", ".join(
        count(len(names), *nouns.get(kind, (noun := kind.replace("_", " "), plural(noun))))
        for kind in kinds
        if (names := scenario.names(kind))
    )
