"""The page of one advice: what to set by the hour, what it saves, and what could be shifted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from scenarios.meter_units import symbol
from scenarios.readers.times.zones import named_zone
from scenarios.schema import HEAT_UNIT_KINDS, Scenario
from simulators.signals import Readings
from twin.meters.findings import is_finding
from twin.reports import colours
from twin.reports.charts import Chart, ChartTrace, area, line
from twin.reports.labels import count, number
from twin.reports.networks import MOST_NODES, Networks, heat_diagram, surveyed
from twin.reports.page import Block, Folded, Page, PageTable, Section, Tile, Tiles
from twin.reports.plant import STORES
from twin.reports.replay import findings_section, sentence

IDLE_KG_S = 1e-3
SOON_HOURS, RECENT_CHARTS = 7, 4
_STORE_COLOURS = {"pipe": colours.SUPPLY, "tank": colours.SERIES[4], "building": colours.COMFORT}


class _Hours:
    """The plan's rows as tables of a row per hour and a column per element."""

    def __init__(self, scenario: Scenario, plan: pd.DataFrame) -> None:
        self.times = pd.DatetimeIndex(plan["time"].unique()).tz_convert(
            named_zone(scenario.timezone)
        )
        self.clock = self.times.strftime("%a %H:%M")
        self._tables = {
            key: rows.pivot(index="time", columns="name", values="value")[
                rows["name"].unique()
            ].tz_convert(self.times.tz)
            for key, rows in plan.groupby(["kind", "variable"])
        }

    def __call__(self, variable: str, *kinds: str) -> pd.DataFrame:
        tables = [self._tables.get((kind, variable)) for kind in kinds]
        return pd.concat([pd.DataFrame(index=self.times), *tables], axis=1)

    def total(self, variable: str, kind: str = "heat_network") -> pd.Series:
        return self(variable, kind).sum(axis=1)

    def sent_c(self) -> pd.DataFrame:
        m_kg_s = self("m_kg_s", "source")
        runs = m_kg_s.gt(IDLE_KG_S) | m_kg_s.eq(m_kg_s.max(axis=1), axis=0)
        return self("t_supply_c", "source").where(runs)

    def main_c(self) -> pd.Series:
        return self("t_supply_c", "source")[self("m_kg_s", "source").sum().idxmax()]

    def stairs(self, values: pd.Series) -> tuple[pd.Index, list[float]]:
        """The last value once more, so that its hour is drawn."""
        return self.times.append(self.times[-1:] + pd.Timedelta(hours=1)), [
            *values,
            values.iloc[-1],
        ]

    def line(self, name: str, values: pd.Series, colour: str, dash: str = "solid") -> ChartTrace:
        return line(name, *self.stairs(values), colour, steps=True, dash=dash)


@dataclass(frozen=True)
class Basis:
    """What only the page shows."""

    recent: pd.DataFrame  # by time; each column is a thermometer, and `measured` or `expected`
    ahead: Readings  # each [element, hour]


def advice_page(
    scenario: Scenario,
    summary: Mapping[str, Any],
    tables: tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame],
    basis: Basis,
    history: pd.DataFrame,
) -> Page:
    """The tables are the plan, the last hour and the findings."""
    plan, last_hour, findings = tables
    hours = _Hours(scenario, plan)
    local = hours.times[0]
    notes = PageTable([], [[sentence(note)] for note in summary["notes"]], "Notes")
    is_present = findings["end"] > local - pd.Timedelta(days=1)
    found = findings_section(findings, scenario.timezone, shown=min(is_present.sum(), 2))
    sections = [
        Section("Now", [_tiles(scenario, summary, hours, history)], _why(scenario, summary, hours)),
        Section(
            "Plan",
            [*_plan_charts(scenario, hours), _plan_table(scenario, hours)],
            f"Follow the first hour, and then take the next advice. Times are in {local.tz}.",
        ),
        _recent(scenario, basis.recent.tz_convert(local.tz), history),
        _network(scenario, basis.ahead, hours),
        _flexibility(scenario, hours),
        Section("Basis", [notes, Folded("The last hour", [_last_hour(last_hour)])]),
    ]
    sections.insert(1 if is_present.any() else -1, found)
    return Page(
        title=f"{scenario.name or 'Scenario'}: advice for the next {summary['hours']} hours",
        subtitle=f"From {local:%A} {local.day} {local:%B %Y, %H:%M %Z}",
        sections=sections,
        notices=[sentence(warning) for warning in summary["warnings"] if not is_finding(warning)],
    )


def _why(scenario: Scenario, summary: Mapping[str, Any], hours: _Hours) -> str:
    if summary["held"]:
        return "This is the weather curve, for want of anything better."
    above_k = hours.main_c() - hours.total("t_weather_curve_c")
    if abs(above_k.iloc[0]) < 1:
        return "For now the weather curve is as good as any."
    prices = hours("price_per_mwh", "market").iloc[:SOON_HOURS].mean(axis=1)
    if above_k.iloc[0] < 0:
        why = f"{-above_k.iloc[0]:.0f} K under the curve: cooler water loses less, and is enough."
    else:
        why = f"{above_k.iloc[0]:.0f} K above the curve: the pipes take up heat for later hours."
    if prices.max() > prices.min():
        why += (
            f" Power costs {prices.iloc[0]:.0f} {scenario.currency}/MWh now, and from "
            f"{prices.iloc[1:].min():.0f} to {prices.iloc[1:].max():.0f} in the hours after."
        )
    return why


def _tiles(
    scenario: Scenario, summary: Mapping[str, Any], hours: _Hours, history: pd.DataFrame
) -> Tiles:
    curve = f"the weather curve says {hours.total('t_weather_curve_c').iloc[0]:.0f} °C"
    curve, held = "held at the weather curve" if summary["held"] else curve, summary["held"]
    tiles = [
        Tile(f"Send from {name}", f"{t_c:.0f}", "°C", curve, held)
        for name, t_c in hours.sent_c().iloc[0].dropna().items()
    ]
    breaches, demand_mw = summary["saving_on_breaches"], hours.total("demand_mw")
    money = summary["saving"] - breaches
    rule = f"the weather curve would cost {number(summary['cost_weather_curve'])}"
    if abs(breaches) > 0.01 * abs(money):
        rule += f"; and {number(breaches)} less in penalties, which are no money"
    tiles.append(Tile("Expected saving", number(money), scenario.currency, rule, money < 0))
    so_far = (history.eval("(saving - saving_on_breaches) / hours")).sum()
    advised = f"expected, had all {count(int(history['hours'].count()), 'hour')} been followed"
    tiles.append(Tile("Saving so far", number(so_far), scenario.currency, advised))
    peak = f"peak {number(demand_mw.max())} MW, {hours.clock[demand_mw.argmax()]}"
    tiles.append(Tile("Expected demand", number(demand_mw.sum()), "MWh", peak))
    doubted = [*dict.fromkeys([*summary["suspect_meters"], *summary["stale_meters"]])]
    state = "suspect" if summary["suspect_meters"] else "stale" if doubted else "fresh"
    names = ", ".join(doubted[:6]) + ", …" * (len(doubted) > 6)
    return Tiles([*tiles, Tile("Meters", state, "", names, bool(doubted))])


def _recent(scenario: Scenario, recent: pd.DataFrame, history: pd.DataFrame) -> Section:
    charts, times = list[Block](), recent.index
    advised = history[history["time"] >= times[0]].set_index("time")["t_supply_c"].asfreq("h")
    for name in dict.fromkeys(column[0] for column in recent):
        lines = [line("Measured", times, recent[name, "measured"], colours.INK, width=1.2)]
        if (name, "expected") in recent:
            lines.append(line("Expected", times, recent[name, "expected"], colours.SUPPLY))
        elif not charts and len(advised) > 1:
            hours = advised.index.tz_convert(times.tz)
            lines.append(line("Advised", hours, advised, colours.SUPPLY, steps=True))
        meter = scenario.meters[name]
        charts.append(Chart(name, "°C", lines, note=f"{meter.element}, {meter.variable}"))
    note = "The plants' supply, and the thermometers that the model misses most."
    return Section("Measured and expected", charts[:RECENT_CHARTS], note)


def _network(scenario: Scenario, ahead: Readings, hours: _Hours) -> Section:
    def frames(kind: str, variable: str) -> pd.DataFrame:
        return pd.DataFrame(ahead[kind, variable].T, columns=scenario.names(kind, variable))

    is_large = len(scenario.names("heat_node")) > MOST_NODES and surveyed(scenario) is None
    if is_large or not scenario.heat.pipes:
        return Section("Network", [])
    diagrams = Networks(hours.clock.tolist(), [heat_diagram(scenario, frames)])
    return Section("Network", [diagrams], "As expected under this plan, hour by hour.")


def _plan_charts(scenario: Scenario, hours: _Hours) -> list[Block]:
    sent_c = hours.sent_c()
    temperatures = [hours.line(n, sent_c[n], c) for n, c in colours.by_name(list(sent_c)).items()]
    curve_c = hours.total("t_weather_curve_c")
    temperatures.append(hours.line("Weather curve", curve_c, colours.MUTED, "dash"))
    heat = [
        area(name, *hours.stairs(q_mw), colours.of_kind(kind, index))
        for kind in HEAT_UNIT_KINDS
        for index, (name, q_mw) in enumerate(hours("q_mw", kind).items())
    ]
    if scenario.tanks:
        given_mw, colour = -hours.total("charge_mw", "tank"), colours.of_kind("tank")
        heat.append(area("Tanks", *hours.stairs(given_mw.clip(lower=0)), colour))
        filled = hours.stairs(given_mw.clip(upper=0))
        heat.append(area("Tanks", *filled, colour, stack="down", listed=False))
    heat.append(hours.line("Demand", hours.total("demand_mw"), colours.INK))
    return [
        Chart("Supply temperature", "°C", temperatures),
        Chart("Heat", "MW", heat, from_zero=True),
    ]


def _plan_table(scenario: Scenario, hours: _Hours) -> PageTable:
    columns: dict[str, list[str]] = {}

    def add(table: pd.DataFrame, title: str, decimals: int) -> None:
        for name, values in table.items():
            cells = ["–" if pd.isna(value) else f"{value:z.{decimals}f}" for value in values]
            columns[title.replace("{}", str(name))] = [cell.replace("-", "−") for cell in cells]

    decimals = 1 if hours.total("demand_mw").max() >= 10 else 2
    add(hours.sent_c(), "Supply at {}, °C", 0)
    add(hours("t_weather_curve_c", "heat_network"), "Weather curve, °C", 0)
    add(hours("q_mw", *HEAT_UNIT_KINDS), "{}, MW heat", decimals)
    add(
        hours("p_mw", "generator", *HEAT_UNIT_KINDS)[[*scenario.cogenerators]],
        "{}, MW power",
        decimals,
    )
    for name, on in hours("on", *HEAT_UNIT_KINDS).items():
        cells = columns[f"{name}, MW heat"]
        cells[:] = [cell if share else "off" for cell, share in zip(cells, on, strict=True)]
    add(hours("charge_mw", "tank"), "Into {}, MW", decimals)
    add(hours("demand_mw", "heat_network"), "Demand, MW", decimals)
    add(hours("value", "series"), "Outdoor, °C", 0)
    add(hours("price_per_mwh", "market"), f"{{}}, {scenario.currency}/MWh", 0)
    rows = list(zip(hours.clock, *columns.values(), strict=True))
    return PageTable([f"Hour ({scenario.timezone})", *columns], rows, "Means by the hour")


def _flexibility(scenario: Scenario, hours: _Hours) -> Section:
    kinds = [kind for kind in STORES if scenario.names(kind)]
    traces, columns = [], {}
    for kind in kinds:
        up_mwh, down_mwh = (hours.total(key, kind) for key in ("take_up_mwh", "give_back_mwh"))
        name, colour = STORES[kind], _STORE_COLOURS[kind]
        traces.append(area(name, *hours.stairs(up_mwh), colour))
        traces.append(area(name, *hours.stairs(-down_mwh), colour, stack="down", listed=False))
        columns[f"{name} take up, MWh"] = [f"{mwh:.2f}" for mwh in up_mwh]
        columns[f"{name} give back, MWh"] = [f"{mwh:.2f}" for mwh in down_mwh]
    rows = list(zip(hours.clock, *columns.values(), strict=True))
    table = PageTable([f"Hour ({scenario.timezone})", *columns], rows)
    note = "Beyond the plan, in any one hour: what is used in one is not there in the next."
    if fixed := sum(map(scenario.is_self_acting, scenario.buildings)):
        note += f" For {count(fixed, 'building')} it would take a change of the thermostats."
    chart = Chart("Could take up (above zero) or give back", "MWh", traces, wide=True)
    return Section(
        "Room to shift heat", [chart, Folded("By the hour", [table])] if kinds else [], note
    )


def _last_hour(last_hour: pd.DataFrame) -> PageTable:
    rows = [
        [f"{kind.replace('_', ' ')} {name}", variable, symbol(variable), *map(number, values)]
        for kind, name, variable, *values in last_hour.itertuples(index=False)
    ]
    return PageTable(["Element", "Variable", "Unit", "Measured", "Estimated"], rows, text_columns=3)
