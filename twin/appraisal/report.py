"""An appraisal as one page: the answer first, and what was assumed last."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.schema import Scenario
from twin.appraisal.ladder import RUNGS
from twin.appraisal.options import SIZED_UNDER
from twin.appraisal.result import Appraisal
from twin.appraisal.running import LEAD_IN_H
from twin.appraisal.stores import TANK_SIZES
from twin.appraisal.weeks import Weeks
from twin.reports.charts import Chart, bars, line
from twin.reports.colours import SERIES
from twin.reports.labels import amount, count, number
from twin.reports.page import Block, Page, PageTable, Section, Tile, Tiles

STEPS = dict(
    zip(
        RUNGS,
        (
            "Today's rule",
            "The best weather curve",
            "Stores and switches by price",
            "The optimiser",
            "Perfect forecasts",
        ),
        strict=True,
    )
)
UNSURE = "within its range of zero"


def write_report(path: Path, scenario: Scenario, weeks: Weeks, found: Appraisal) -> None:
    period = "a year" if weeks.is_year else f"in {weeks.hours / 24:.3g} days"
    money = f"{scenario.currency} {period}"
    sections = [
        Section("The answer", [_answer(scenario, found, money)]),
        Section(
            "Where the saving comes from",
            [_ladder(found, money), *_curve(scenario, found)],
            "Each step is against the one before. Money is what is paid. Penalties stand for "
            "broken limits, discomfort and wasted wind, and are in no saving.",
        ),
        Section("By month", [_months(scenario, found)]),
        Section(
            "Options",
            [*_options(scenario, found, money)],
            "Each is against the same system without it, under the same controller.",
        ),
        Section(
            "What the stores add",
            [*_stores(found, money)],
            "Under the optimiser, against the same system without that store.",
        ),
        Section("Losing a unit in the coldest week", [*_outages(weeks, found)]),
        Section("What was assumed", [PageTable([], [*_assumed(scenario, weeks)], text_columns=2)]),
    ]
    end = weeks.start + timedelta(hours=weeks.hours)
    subtitle = f"From {weeks.start:%Y-%m-%d} to {end:%Y-%m-%d}"
    title = f"What {scenario.name or 'the system'} could save"
    Page(title, subtitle, sections, found.summary["notices"]).write(path)


def rough(value: float) -> str:
    """Three digits, which is more than any range here allows."""
    return number(round(float(f"{value:.3g}"))) if np.isfinite(value) else "–"


def spread(low: float, high: float) -> str:
    if np.isnan(low):
        return "no range from one week"
    if low == high:
        return ""
    return f"{rough(low)} to {rough(high)}" + f", {UNSURE}" * bool(low <= 0 <= high)


def _answer(scenario: Scenario, found: Appraisal, money: str) -> Tiles:
    ladder = found.ladder.set_index("rung")
    rule, ours, free = (ladder.loc[rung] for rung in ("heat-led", "gbd", "best-curve"))
    per_mwh = ours["total_saving"] / max(ours["heat_delivered_mwh"], 1e-9)
    of_heat = f"; {per_mwh:.2f} per MWh of heat" * bool(scenario.heat_units)
    tiles = [
        Tile(
            "Saved in all, against today's rule",
            rough(ours["total_saving"]),
            money,
            spread(ours["total_low"], ours["total_high"]) + of_heat,
        ),
        Tile(
            "Of that, by a new curve alone",
            rough(free["saving"]),
            money,
            spread(*free[["low", "high"]]),
        ),
        Tile(
            "Of that, only by the optimiser",
            rough(ours["saving"]),
            money,
            spread(*ours[["low", "high"]]),
        ),
        Tile(
            "CO₂ avoided", rough(rule["co2_t"] - ours["co2_t"]), "t", f"of {rough(rule['co2_t'])} t"
        ),
    ]
    options = found.options.query("controller == 'gbd'").dropna(subset="npv")
    if len(options):
        best = options.iloc[options["npv"].argmax()]
        note = (
            f"present value {rough(best['npv'])} {scenario.currency}, back in {_years(best)} years"
        )
        pays = best["npv"] > 0
        tiles.append(
            Tile("Best option", _named(best) if pays else "None pays", "", note * bool(pays))
        )
    return Tiles(tiles)


def _ladder(found: Appraisal, money: str) -> PageTable:
    rows = [
        [
            f"{STEPS[row['rung']]} ({row['rung']})",
            *((rough(row["saving"]), spread(row["low"], row["high"])) if at else ("", "")),
            *(rough(row[key]) for key in ("cost", "penalties", "co2_t")),
        ]
        for at, row in enumerate(found.ladder.to_dict("records"))
    ]
    return PageTable(
        ["Step", "Saves", "Range", "Money", "Penalties", "CO₂, t"], rows, f"In {money}"
    )


def _curve(scenario: Scenario, found: Appraisal) -> Iterator[Block]:
    pairs = zip(scenario.heat.curve, found.summary["best_curve"], strict=True)
    rows = [
        [f"{old.t_outdoor_c:g}", f"{old.t_supply_c:g}", f"{new['t_supply_c']:g}"]
        for old, new in pairs
    ]
    caption = "The best weather curve, °C. It costs nothing to adopt, and has no margin."
    if scenario.heat_units:
        yield PageTable(["Outdoors", "Supply today", "Best supply"], rows, caption, text_columns=0)


def _months(scenario: Scenario, found: Appraisal) -> Chart:
    months = found.months
    names = pd.to_datetime(months["month"]).dt.strftime("%b %y").tolist()
    traces = [
        bars(STEPS[rung], names, months[before] - months[rung], colour)
        for (before, rung), colour in zip(pairwise(RUNGS[:-1]), SERIES, strict=False)
    ]
    return Chart("Saving", scenario.currency, traces, wide=True)


def _options(scenario: Scenario, found: Appraisal, money: str) -> Iterator[Block]:
    header = ["Under", "Saves", "Range", "Penalties saved", "CO₂ saved, t", "Present value"]
    for name, table in found.options.groupby("option", sort=False):
        first, option = table.iloc[0], scenario.options[str(name)]
        rows = [
            [
                row["controller"],
                rough(row["saving"]),
                spread(row["low"], row["high"]),
                *(rough(row[key]) for key in ("penalty_saving", "co2_t", "npv")),
                _years(row),
            ]
            for row in table.to_dict("records")
        ]
        terms = (
            f"{rough(first['investment'])} {scenario.currency} for {option.lifetime_years:g} years"
        )
        yield PageTable(
            [*header, "Payback, years"], rows, f"{_named(first)}: {terms}. Savings in {money}"
        )
        if len(curve := found.sizes[found.sizes["option"] == name]) and option.size:
            key, title = (
                ("npv", "Present value") if curve["npv"].notna().all() else ("saving", "Saving")
            )
            trace = line(title, curve["size"], curve[key], SERIES[0], markers=True)
            note = f"Under {SIZED_UNDER}."
            yield Chart(
                f"{title} of {name} by size",
                scenario.currency,
                [trace],
                option.size.key,
                True,
                note,
            )


def _stores(found: Appraisal, money: str) -> Iterator[Block]:
    rows = [
        [
            row["store"].capitalize(),
            rough(row["saving"]),
            spread(row["low"], row["high"]),
            rough(row["penalty_saving"]),
        ]
        for row in found.stores.to_dict("records")
    ]
    if rows:
        yield PageTable(
            ["Store", "Saves", "Range", "Penalties saved"], rows, f"In {money}", wide=False
        )
    if "pipes" in set(found.stores["store"]):
        tank_mwh = found.summary["pipes_as_tank_mwh"]
        most_mwh = TANK_SIZES[-1] * found.pipes["capacity_mwh"].max()
        size = f"over {amount(most_mwh)}" if tank_mwh is None else amount(tank_mwh)
        rows = [[season, *map(amount, mwh)] for season, *mwh in found.pipes.itertuples(index=False)]
        caption = f"The pipes save as much as a further tank of {size} MWh"
        yield PageTable(
            ["Months", "Can take up, MWh", "Used a day, MWh"], rows, caption, wide=False
        )


def _outages(weeks: Weeks, found: Appraisal) -> Iterator[Block]:
    rows = [
        [unit, amount(unmet_mwh), f"{100 * share:.1f}", amount(discomfort_kh)]
        for unit, unmet_mwh, share, discomfort_kh in found.outages.itertuples(index=False)
    ]
    header = ["Without", "Heat unmet, MWh", "Of the demand, %", "Discomfort, K·h"]
    if rows:
        yield PageTable(
            header, rows, f"Throughout the week from {weeks.begin(weeks.coldest):%Y-%m-%d}"
        )


def _assumed(scenario: Scenario, weeks: Weeks) -> Iterator[list[str]]:
    prices = scenario.prices
    run = ", ".join(f"{weeks.begin(week):%d %b}" for week in weeks.run)
    which = (
        f"All {len(weeks.run)}"
        if weeks.are_all_run
        else f"{count(len(weeks.run), 'typical one')}, from {run}, stand for all"
    )
    yield ["Weeks", f"{which}. Each is led in by {LEAD_IN_H} hours."]
    yield [
        "Ranges",
        "95 %, for a year like this one. Other prices and errors of the model lie beyond them.",
    ]
    yield [
        "Forecasts",
        f"{scenario.forecast.model}, with errors × {scenario.forecast.error_scale:g}",
    ]
    yield [
        "Prices",
        f"Stored heat {prices.stored_heat_per_mwh:g} per MWh; CO₂ {prices.co2_per_t:g} per tonne",
    ]
    if scenario.options:
        rate = f"{100 * prices.interest_rate:g} % interest, and the same saving in each year."
        yield ["Present value", f"{rate} Payback is without interest."]


def _named(row: Any) -> str:
    return f"{row['option']}" + ("" if np.isnan(row["size"]) else f", size {row['size']:.3g}")


def _years(row: Any) -> str:
    if np.isnan(row["npv"]) or not row["investment"]:
        return "–"
    return "never" if np.isnan(row["payback_years"]) else f"{row['payback_years']:.1f}"
