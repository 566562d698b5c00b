"""Charts of the controller: what it foresaw against what happened, and how its solves went."""

from collections.abc import Callable

import pandas as pd

from scenarios.schema import HEAT_UNIT_KINDS, Scenario
from scenarios.schema.system import OUTDOOR
from twin.reports import colours
from twin.reports.charts import Chart, bars
from twin.reports.history import MOST_INTERVALS, Binned, History
from twin.reports.labels import amount, number
from twin.reports.page import PageTable, Section
from twin.reports.plant import curve

Foreseen = Callable[[Binned], pd.Series]

MOST_SERIES, MOST_REHEARSALS = 6, 100
LEAD_COLOURS = (colours.SERIES[0], colours.SERIES[1])

# Title, unit, kinds, variable, and how the elements are joined.
_PLANNED = (
    ("Generators' output", "MW", ("generator",), "p_mw", "sum"),
    ("Market purchase", "MW", ("market",), "p_mw", "sum"),
    ("Heat production", "MW", HEAT_UNIT_KINDS, "q_mw", "sum"),
    ("Tank charge", "MW", ("tank",), "charge_mw", "sum"),
    ("Battery charge", "MW", ("battery",), "charge_mw", "sum"),
    ("Shifted demand", "MW", ("consumer", "load"), "shift_mw", "sum"),
    ("Mean supply temperature at the sources", "°C", ("source",), "t_supply_c", "mean"),
    ("Mean room temperature", "°C", ("building",), "t_room_c", "mean"),
)


def forecast_section(history: History) -> Section:
    names = list(history.scenario.series)
    charts = [_forecast(history, name) for name in names[:MOST_SERIES]]
    note = f"The first {MOST_SERIES} of {len(names)} series." if names[MOST_SERIES:] else ""
    return Section("Forecast and outcome", charts, note)


def plan_section(history: History) -> Section:
    charts = [chart for quantity in _PLANNED for chart in _plan(history, *quantity)]
    note = "Each quantity covers the elements that the controller planned."
    return Section("Plan and outcome", charts, note)


def solver_section(solves: pd.DataFrame) -> Section:
    if solves.empty:
        return Section("Solver", [])
    charts = [_solve_bars(solves, "solve_seconds", "Solve time", "s")]
    if solves["iterations"].any():
        charts.append(_solve_bars(solves, "iterations", "Iterations", ""))
    rows = [
        [
            str(status),
            number(len(group)),
            number(int(group["fallback"].sum())),
            number(group["solve_seconds"].mean()),
            number(group["solve_seconds"].max()),
            number(group["iterations"].mean()),
            number(int(group["delay_s"].max())),
        ]
        for status, group in solves.groupby("status")
    ]
    header = ["Status", "Plans", "Fallbacks", "Mean time, s", "Longest, s", "Mean iterations"]
    return Section("Solver", [*charts, PageTable([*header, "Longest delay, s"], rows)])


def rehearsal_section(changed: pd.DataFrame, timezone: str) -> Section:
    """A row for each run of plans that were changed alike."""
    if changed.empty:
        return Section("Rehearsal", [])
    issued, why = changed["issued"].dt.tz_convert(timezone), changed[["variable", "name"]]
    gap = issued.diff() > pd.to_timedelta(changed["duration_s"], unit="s")
    rows = [
        [
            *(f"{issued[at]:%Y-%m-%d %H:%M}" for at in group.index[[0, -1]]),
            number(len(group)),
            *map(str, group.iloc[0]),
        ]
        for _, group in why.groupby((gap | (why != why.shift()).any(axis=1)).cumsum())
    ]
    note = "Plans that did worse on the controller's own copy of the plant than what was sent."
    if rows[MOST_REHEARSALS:]:
        note += f" The first {MOST_REHEARSALS} of {len(rows)} rows; plans.parquet has all."
    header = ["From", "To", "Plans", "Verdict", "Sent in their place, and why"]
    return Section("Rehearsal", [PageTable(header, rows[:MOST_REHEARSALS])], note)


def _forecast(history: History, name: str) -> Chart:
    def values(binned: Binned) -> pd.Series:
        return binned.mean("series", "value").reindex(columns=[name])[name]

    unit = _series_unit(history.scenario, name)
    return _against_outcome(history, name, unit, values(history.plant), values)


def _plan(
    history: History, title: str, unit: str, kinds: tuple[str, ...], variable: str, join: str
) -> list[Chart]:
    outcome = history.plant.by_name(variable, *kinds)
    names = planned(history.foreseen[0], kinds, variable).columns.intersection(outcome.columns)
    if names.empty:
        return []

    def joined(frame: pd.DataFrame) -> pd.Series:
        return frame.reindex(columns=names).agg(join, axis=1, skipna=False)

    def foreseen(binned: Binned) -> pd.Series:
        return joined(planned(binned, kinds, variable))

    return [_against_outcome(history, title, unit, joined(outcome), foreseen)]


def planned(binned: Binned, kinds: tuple[str, ...], variable: str) -> pd.DataFrame:
    """What the controller expected or, where it did not say, what it set."""
    return binned.by_name(variable, *kinds).combine_first(binned.by_name(f"set_{variable}", *kinds))


def lead_label(history: History, lead_s: int) -> str:
    return f"{lead_s / 3600:g}–{(lead_s + history.scenario.steps.controller_s) / 3600:.3g} h"


def _against_outcome(
    history: History, title: str, unit: str, outcome: pd.Series, foreseen: Foreseen
) -> Chart:
    traces, errors = [curve(history, "Outcome", outcome, colours.INK)], []
    for (lead_s, binned), colour in zip(history.foreseen.items(), LEAD_COLOURS, strict=False):
        values = foreseen(binned)
        if values.notna().any():
            lead = lead_label(history, lead_s)
            traces.append(curve(history, f"{lead} ahead", values, colour, width=1.3))
            error = amount((values - outcome).abs().mean())
            errors.append(f"{error} {unit.replace('°C', 'K')} at {lead}")
    note = f"Mean absolute error: {', '.join(errors)}." if errors else ""
    return Chart(title, unit, traces, note=note)


def _series_unit(scenario: Scenario, name: str) -> str:
    if name == OUTDOOR:
        return "°C"
    key = next((key for key, used in scenario.series_uses().items() if used == name), ("",))
    if key[-1].endswith("series"):
        return f"{scenario.currency}/MWh" if key[0] == "markets" else "MW"
    money = scenario.currency
    units = {"_per_mwh": f"{money}/MWh", "cost_per_h": f"{money}/h", "_mw": "MW", "_c": "°C"}
    return next((unit for ending, unit in units.items() if key[-1].endswith(ending)), "")


def _solve_bars(solves: pd.DataFrame, column: str, title: str, unit: str) -> Chart:
    """A bar per plan. In a long run it stands for the worst of several."""
    each = -(-len(solves) // MOST_INTERVALS)
    worst = solves[[column, "fallback"]].groupby(pd.RangeIndex(len(solves)) // each).max()
    times, fell_back = solves.index[::each], worst["fallback"]
    traces = [bars("Plan", times, worst[column].mask(fell_back), colours.SERIES[0])]
    if fell_back.any():
        traces.append(bars("Fallback", times, worst[column].where(fell_back), colours.LIMIT))
    note = f"The greatest of every {each} plans." if each > 1 else ""
    return Chart(title, unit, traces, note=note)
