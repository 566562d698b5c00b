"""The report that sets several runs side by side. The first is the reference."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.schema import HEAT_UNIT_KINDS, Scenario
from twin.reports import colours, summary
from twin.reports.charts import Chart, line
from twin.reports.history import History
from twin.reports.labels import count, kpi_label, number
from twin.reports.page import Folded, Page, PageTable, Section
from twin.reports.plant import STORES, curtailed_mw, stored_change_mwh
from twin.results import Result

HEADLINES = (
    "cost_adjusted",
    "cost_total",
    "renewable_curtailed_mwh",
    "co2_t",
    "unserved_electricity_mwh",
    "unserved_heat_mwh",
    "reserve_shortfall_mwh",
    "discomfort_kh",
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
    all_kpis = [
        _kpi_table(runs, keys, group)
        for group, keys in summary.grouped(list(results[0].kpis)).items()
    ]
    sections = [
        Section(
            "Summary",
            [_kpi_table(runs, HEADLINES), Folded("All KPIs", all_kpis)],
            f"Changes are against {reference}.",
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


def _kpi_table(runs: dict[str, Result], keys: Sequence[str], caption: str = "") -> PageTable:
    first, *others = runs.values()
    currency = " / ".join(dict.fromkeys(run.scenario.currency for run in runs.values()))
    reference, *labels = runs
    header = ["", "", reference, *(cell for label in labels for cell in (label, "change"))]
    rows = []
    for key in keys:
        row = [*kpi_label(key, currency), number(first.kpis[key])]
        for run in others:
            value = run.kpis.get(key, np.nan)
            row += [number(value), _change(value, first.kpis[key])]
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
        costs[label], quantities[label] = history.cost_so_far, _quantities(history)
        if not aligned:
            for values in (costs[label], *quantities[label].values()):
                values.index = (values.index - history.start) / pd.Timedelta(hours=1)
    palette = colours.by_name(list(runs))

    def chart(title: str, unit: str, by_run: dict[str, pd.Series], wide: bool = False) -> Chart:
        traces = [line(label, v.index, v, palette[label], width=1.5) for label, v in by_run.items()]
        return Chart(title, unit, traces, x_title, wide)

    reference, first = next(iter(runs.items()))
    extra = {label: (cost - costs[reference]).dropna() for label, cost in costs.items()}
    title = f"Adjusted cost so far, less that of {reference}"
    charts = [chart(title, first.scenario.currency, extra, wide=True)]
    for key in dict.fromkeys(key for own in quantities.values() for key in own):
        by_run = {label: own[key] for label, own in quantities.items() if key in own}
        charts.append(chart(*key, by_run))
    return charts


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
