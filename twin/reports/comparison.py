"""The report that sets several runs side by side. The first is the reference."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.schema import HEAT_UNIT_KINDS, Scenario
from simulators.laws.costs import with_overall
from twin.reports import colours, summary
from twin.reports.charts import Chart, line
from twin.reports.history import History
from twin.reports.labels import count, kpi_label, number
from twin.reports.page import Folded, Page, PageTable, Section
from twin.reports.plant import STORES, curtailed_mw, stored_change_mwh
from twin.results import Result, layout
from twin.results.parts import running_kpis, unbroken_parts

HEADLINES = (
    "cost_overall",
    "cost_breaches",
    "cost_adjusted",
    "cost_total",
    "renewable_curtailed_mwh",
    "co2_t",
    "unserved_electricity_mwh",
    "unserved_heat_mwh",
    "reserve_shortfall_mwh",
    "market_imbalance_mwh",
    "discomfort_kh",
    "discomfort_worst_kh",
    "temperature_excursion_kh",
    "fallbacks",
    "solve_seconds_mean",
)

Quantities = dict[tuple[str, str], pd.Series]  # by title and unit


def write_comparison(folders: Sequence[Path], path: Path) -> Path:
    results = [Result(folder) for folder in folders]
    if empty := [result.path for result in results if not result.kpis["hours"]]:
        raise InputError(*(f"{folder} holds no finished hour: leave it out" for folder in empty))
    runs = dict(zip(_labels(results), results, strict=True))
    reference = next(iter(runs))
    scenario = results[0].scenario
    kpis = {label: with_overall(run.scenario, run.kpis) for label, run in runs.items()}
    currency = " / ".join(dict.fromkeys(run.scenario.currency for run in results))
    all_kpis = [
        _kpi_table(kpis, keys, currency, group)
        for group, keys in summary.grouped(list(kpis[reference])).items()
    ]
    ranked = dict(sorted(kpis.items(), key=lambda item: item[1]["cost_overall"]))
    sections = [
        Section(
            "Summary",
            [
                _kpi_table(kpis, HEADLINES, currency),
                summary.cost_table(ranked, currency),
                Folded("All KPIs", all_kpis),
            ],
            f"Changes are against {reference}. {next(iter(ranked))} has the least overall cost.",
        ),
        Section("Over time", _charts(runs)),
        Section("Runs", [_run_table(runs)]),
    ]
    notices = _mismatches(runs)
    notices += [f"{label}: {text}" for label, run in runs.items() for text in summary.notices(run)]
    title = f"{scenario.name or 'Scenario'}: {count(len(runs), 'run')} compared"
    return Page(title, summary.period(scenario), sections, notices).write(path)


def _labels(results: list[Result]) -> list[str]:
    """The plainest names that tell the runs apart."""
    folders = [result.path.resolve().name for result in results]
    for labels in ([result.controller for result in results], folders):
        if len(set(labels)) == len(results):
            return labels
    return [f"{position}: {folder}" for position, folder in enumerate(folders, start=1)]


def _mismatches(runs: dict[str, Result]) -> list[str]:
    (reference, first), *others = runs.items()
    found = []
    for label, run in others:
        keys = [
            key
            for key in Scenario.model_fields
            if getattr(run.scenario, key) != getattr(first.scenario, key)
        ]
        if keys:
            found.append(
                f"The scenario of {label} differs from {reference}'s in: {', '.join(keys)}."
            )
    return found


def _kpi_table(
    runs: dict[str, dict[str, float]], keys: Sequence[str], currency: str, caption: str = ""
) -> PageTable:
    reference, *labels = runs
    header = ["", "", reference, *(cell for label in labels for cell in (label, "change"))]
    rows = []
    for key in keys:
        first, *others = (kpis.get(key, np.nan) for kpis in runs.values())
        row = [*kpi_label(key, currency), number(first)]
        for value in others:
            row += [number(value), _change(value, first)]
        rows.append(row)
    return PageTable(header, rows, caption, text_columns=2)


def _change(value: float, reference: float) -> str:
    difference = value - reference
    if not abs(difference) > summary.NOTICEABLE:
        return ""
    if abs(difference) > abs(reference):  # a percentage of next to nothing says nothing
        return number(difference, signed=True)
    return f"{100 * difference / abs(reference):+.2f} %".replace("-", "−")


def _run_table(runs: dict[str, Result]) -> PageTable:
    rows = [
        [
            label,
            run.scenario.name,
            run.controller,
            summary.period(run.scenario),
            summary.forecasts(run.scenario),
            run.run_id,
        ]
        for label, run in runs.items()
    ]
    return PageTable(
        ["", "Scenario", "Controller", "Period", "Forecasts", "Run"], rows, text_columns=6
    )


def _charts(runs: dict[str, Result]) -> list[Chart]:
    aligned = len({run.scenario.start for run in runs.values()}) == 1
    x_title = "" if aligned else "Hours since the start"
    costs, quantities = {}, {}
    for label, run in runs.items():
        history = History(run)
        costs[label], quantities[label] = _cost_so_far(run, history), _quantities(history)
        if not aligned:
            for values in (costs[label], *quantities[label].values()):
                values.index = (values.index - history.start) / pd.Timedelta(hours=1)
    palette = colours.by_name(list(runs))

    def chart(title: str, unit: str, by_run: dict[str, pd.Series], wide: bool = False) -> Chart:
        traces = [line(label, v.index, v, palette[label], width=1.5) for label, v in by_run.items()]
        return Chart(title, unit, traces, x_title, wide)

    reference, first = next(iter(runs.items()))
    extra = {label: (cost - costs[reference]).dropna() for label, cost in costs.items()}
    title = f"Overall cost so far, less that of {reference}"
    charts = [chart(title, first.scenario.currency, extra, wide=True)]
    for key in dict.fromkeys(key for own in quantities.values() for key in own):
        by_run = {label: own[key] for label, own in quantities.items() if key in own}
        charts.append(chart(*key, by_run))
    return charts


def _cost_so_far(run: Result, history: History) -> pd.Series:
    cost = {history.start: 0.0}
    for part in unbroken_parts(run.path, run.kpis["hours"]):
        end_s = layout.part_span_s(part)[1]
        end = history.start + pd.Timedelta(seconds=end_s)
        if end == history.end or (end < history.end and end_s % history.interval_s == 0):
            cost[end] = with_overall(run.scenario, running_kpis(part))["cost_overall"]
    return pd.Series(cost)


def _quantities(history: History) -> Quantities:
    scenario, plant = history.scenario, history.plant
    found: Quantities = {}
    if scenario.renewables:
        found["Curtailed renewables", "MW"] = curtailed_mw(history)
    if scenario.generators:
        found["Generators' output", "MW"] = plant.total("p_mw", "generator")
    if scenario.markets:
        found["Market purchase", "MW"] = plant.total("p_mw", "market")
    if scenario.heat_units:
        found["Heat production", "MW"] = plant.total("q_mw", *HEAT_UNIT_KINDS)
        found["Change of stored heat", "MWh"] = stored_change_mwh(history, *STORES)
        supply_c = plant.mean("heat_node", "t_supply_c")
        found["Mean supply temperature", "°C"] = supply_c.mean(axis=1)
    if scenario.buildings:
        found["Mean room temperature", "°C"] = plant.mean("building", "t_room_c").mean(axis=1)
    return found
