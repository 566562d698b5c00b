"""The page of one advice: what to set by the hour, what it saves, and what could be shifted."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from scenarios.meter_units import symbol
from scenarios.readers.times.zones import named_zone
from scenarios.schema import HEAT_UNIT_KINDS, Scenario
from twin.reports import colours
from twin.reports.charts import Chart, ChartTrace, area, line
from twin.reports.labels import count, number
from twin.reports.page import Block, Folded, Page, PageTable, Section, Tile, Tiles
from twin.reports.plant import STORES
from twin.reports.replay import sentence

IDLE_KG_S = 1e-3
_STORE_COLOURS = {"pipe": colours.SUPPLY, "tank": colours.SERIES[4], "building": colours.COMFORT}


class _Hours:
    """The plan's rows as tables of a row per hour and a column per element."""

    def __init__(self, scenario: Scenario, plan: pd.DataFrame) -> None:
        self.times = pd.DatetimeIndex(plan["time"].unique())
        self.clock = self.times.tz_convert(named_zone(scenario.timezone)).strftime("%a %H:%M")
        self._tables = {
            key: rows.pivot(index="time", columns="name", values="value")[rows["name"].unique()]
            for key, rows in plan.groupby(["kind", "variable"])
        }

    def __call__(self, variable: str, *kinds: str) -> pd.DataFrame:
        tables = [self._tables.get((kind, variable)) for kind in kinds]
        return pd.concat([pd.DataFrame(index=self.times), *tables], axis=1)

    def total(self, variable: str, kind: str = "heat_network") -> pd.Series:
        return self(variable, kind).sum(axis=1)

    def sent_c(self) -> pd.DataFrame:
        return self("t_supply_c", "source").where(self("m_kg_s", "source") > IDLE_KG_S)

    def stairs(self, values: pd.Series) -> tuple[pd.Index, list[float]]:
        """The last value once more, so that its hour is drawn."""
        return self.times.append(self.times[-1:] + pd.Timedelta(hours=1)), [
            *values,
            values.iloc[-1],
        ]

    def line(self, name: str, values: pd.Series, colour: str, dash: str = "solid") -> ChartTrace:
        return line(name, *self.stairs(values), colour, steps=True, dash=dash)


def advice_page(
    scenario: Scenario, summary: Mapping[str, Any], plan: pd.DataFrame, last_hour: pd.DataFrame
) -> Page:
    hours = _Hours(scenario, plan)
    local = hours.times[0].tz_convert(named_zone(scenario.timezone))
    notes = PageTable([], [[sentence(note)] for note in summary["notes"]], "Notes")
    return Page(
        title=f"{scenario.name or 'Scenario'}: advice for the next {summary['hours']} hours",
        subtitle=f"From {local:%A} {local.day} {local:%B %Y, %H:%M %Z}",
        sections=[
            Section("Now", [_tiles(scenario, summary, hours)]),
            Section(
                "Plan",
                [*_plan_charts(scenario, hours), _plan_table(scenario, hours)],
                "Follow the first hour, and then take the next advice. Charts are in UTC.",
            ),
            _flexibility(scenario, hours),
            Section("Basis", [notes, Folded("The last hour", [_last_hour(last_hour)])]),
        ],
        notices=[sentence(warning) for warning in summary["warnings"]],
    )


def _tiles(scenario: Scenario, summary: Mapping[str, Any], hours: _Hours) -> Tiles:
    curve = f"the weather curve says {hours.total('t_weather_curve_c').iloc[0]:.0f} °C"
    tiles = [
        Tile(f"Send from {name}", f"{t_c:.0f}", "°C", curve)
        for name, t_c in hours.sent_c().iloc[0].dropna().items()
    ]
    saving, demand_mw = summary["saving"], hours.total("demand_mw")
    rule = f"the weather curve would cost {number(summary['cost_weather_curve'])}"
    if abs(breaches := summary["saving_on_breaches"]) > 0.01 * abs(saving):
        rule += f"; {number(breaches)} of the saving is the price put on broken limits"
    peak = f"peak {number(demand_mw.max())} MW, {hours.clock[demand_mw.argmax()]}"
    stale = summary["stale"]
    return Tiles(
        [
            *tiles,
            Tile("Expected saving", number(saving), scenario.currency, rule, saving < 0),
            Tile("Expected demand", number(demand_mw.sum()), "MWh", peak),
            Tile(
                "Meters",
                "stale" if stale else "fresh",
                "",
                ", ".join(summary["stale_meters"]),
                stale,
            ),
        ]
    )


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
