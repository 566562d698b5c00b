"""A study as one offline page."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path

import pandas as pd

from simulators.laws.costs import COST_PARTS
from twin.reports.charts import Chart, line
from twin.reports.colours import SERIES
from twin.reports.labels import count, kpi_label, number
from twin.reports.page import Block, Folded, Page, PageTable, Section
from twin.reports.summary import cost_table
from twin.studies.design import REFERENCE, Design
from twin.studies.statistics import ranked, swept_label

_PLOTTED = (
    "cost_overall",
    "regret",
    "cost_breaches",
    "cost_adjusted",
    "renewable_curtailed_mwh",
    "discomfort_kh",
    "temperature_excursion_kh",
    "unserved_electricity_mwh",
)
_LARGE = ("cost_overall", "cost_adjusted")
_SCALE = "Error scale"


def write_report(
    path: Path,
    design: Design,
    tables: tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame],
    notices: Sequence[str],
) -> None:
    runs, summary, differences = tables
    scenario = design.scenario
    sections = [
        Section(
            "Summary",
            [_summary(design, ranked(summary)), _cost_parts(design, runs, ranked(summary))],
            "Means over the runs that completed, with the 95th percentile in brackets. "
            "At each error scale the fewest failures come first, and then the least overall cost. "
            f"Regret is the overall cost above that of {REFERENCE} with perfect forecasts.",
        ),
        Section(
            "Paired differences",
            _differences(design, differences),
            "Both sides met the same errors, seed by seed. A 95 % interval that excludes zero "
            "is more than noise, for this scenario and "
            + ("days like these: each is one sample." if len(design.starts) > 1 else "period."),
        ),
        Section(
            "Against the error scale",
            [_chart(design, summary, kpi) for kpi in _PLOTTED],
            "Solid lines are means and dotted lines 95th percentiles. Scale 0 is the perfect "
            "forecast.",
        ),
        Section("Failed runs", _failures(design, runs)),
    ]
    starts = ", ".join(design.starts) or f"{scenario.start:%Y-%m-%d %H:%M %Z}"
    subtitle = (
        f"{count(len(runs), 'run')} · {count(len(design.seeds), 'seed')} · "
        f"{scenario.hours} h from {starts}"
    )
    Page(f"Study of {scenario.name or 'a scenario'}", subtitle, sections, notices).write(path)


def _label(design: Design, kpi: str) -> tuple[str, str]:
    currency = design.scenario.currency
    return ("Regret", currency) if kpi == "regret" else kpi_label(kpi, currency)


def _heading(design: Design, kpi: str) -> str:
    return ", ".join(_label(design, kpi))


def _names(design: Design, table: pd.DataFrame) -> pd.Series:
    """Each row's controller, with its swept values."""
    swept = list(design.sweep)
    names = [
        f"{controller} ({swept_label(swept, values)})" if swept else controller
        for controller, *values in table[["controller", *swept]].itertuples(index=False)
    ]
    return pd.Series(names, index=table.index, dtype=object)


def _summary(design: Design, summary: pd.DataFrame) -> PageTable:
    header = ["Controller", _SCALE, "Runs", "Failed", "Fallbacks"]
    rows = [
        [
            name,
            f"{row['error_scale']:g}",
            *(str(row[key]) for key in ("runs", "failed", "fallbacks")),
            *(f"{number(row[f'{kpi}_mean'])} ({number(row[f'{kpi}_p95'])})" for kpi in _PLOTTED),
        ]
        for name, row in zip(_names(design, summary), summary.to_dict("records"), strict=True)
    ]
    return PageTable([*header, *(_heading(design, kpi) for kpi in _PLOTTED)], rows)


def _cost_parts(design: Design, runs: pd.DataFrame, summary: pd.DataFrame) -> PageTable:
    groups = runs.groupby([runs["error_scale"], _names(design, runs)], sort=False)
    means = groups[["cost_overall", *COST_PARTS]].mean().to_dict("index")
    order = zip(summary["error_scale"], _names(design, summary), strict=True)
    by_label = {f"{name}, error scale {scale:g}": means[scale, name] for scale, name in order}
    return cost_table(by_label, design.scenario.currency)


def _coloured(names: pd.Series, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, str]]:
    for (name, rows), colour in zip(table.groupby(names, sort=False), cycle(SERIES), strict=False):
        yield name, rows.sort_values("error_scale"), colour


def _chart(design: Design, summary: pd.DataFrame, kpi: str) -> Chart:
    traces = []
    for name, rows, colour in _coloured(_names(design, summary), summary):
        scale = rows["error_scale"]
        traces += [
            line(name, scale, rows[f"{kpi}_mean"], colour, markers=True),
            line(name, scale, rows[f"{kpi}_p95"], colour, dash="dot", width=1.2, listed=False),
        ]
    return Chart(*_label(design, kpi), traces, x_title=_SCALE, from_zero=kpi not in _LARGE)


def _differences(design: Design, differences: pd.DataFrame) -> list[Block]:
    if differences.empty:
        return []
    table = differences.assign(name=_names(design, differences) + " − " + differences["against"])
    cost = table[table["kpi"] == "cost_overall"]
    traces = [
        line(name, rows["error_scale"], rows["mean"], colour, markers=True, error=_interval(rows))
        for name, rows, colour in _coloured(cost["name"], cost)
    ]
    others = [
        _difference_table(design, rows, kpi)
        for kpi, rows in table.drop(cost.index).groupby("kpi", sort=False)
    ]
    unit = design.scenario.currency
    return [
        _difference_table(design, cost, "cost_overall"),
        Chart("Difference in overall cost", unit, traces, _SCALE, wide=True, from_zero=True),
        Folded("Differences in the other figures", others),
    ]


def _interval(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    return rows["low"], rows["high"]


def _difference_table(design: Design, differences: pd.DataFrame, kpi: str) -> PageTable:
    rows = [
        [
            row["name"],
            f"{row['error_scale']:g}",
            str(row["pairs"]),
            number(row["mean"], signed=True),
            f"{number(row['low'], signed=True)} to {number(row['high'], signed=True)}",
            "yes" if row["low"] > 0 or row["high"] < 0 else "no",
        ]
        for row in differences.to_dict("records")
    ]
    header = ["Difference", _SCALE, "Pairs", "Mean", "95 % interval", "Clear of zero"]
    return PageTable(header, rows, caption=_heading(design, kpi))


def _failures(design: Design, runs: pd.DataFrame) -> list[Block]:
    failed = runs[runs["status"] == "failed"]
    rows = [
        [
            name,
            row["error"],
            f"{row['error_scale']:g}",
            str(row["seed"]) + f", {row.get('start')}" * bool(design.starts),
        ]
        for name, row in zip(_names(design, failed), failed.to_dict("records"), strict=True)
    ]
    return (
        [PageTable(["Controller", "Cause", _SCALE, "Seed"], rows, text_columns=2)] if rows else []
    )
