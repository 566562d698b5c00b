"""Writes the three dashboards. Edit them here, then: python docker/grafana/make_dashboards.py"""

import json
from pathlib import Path
from typing import Any

from controllers.interface import SETPOINT_KINDS
from scenarios.units import kinds_that
from twin import kpis

Json = dict[str, Any]
Query = tuple[str, str]  # the legend's pattern, and InfluxQL

SOURCE = {"type": "influxdb", "uid": "twin-influxdb"}
RUN = '"run" =~ /^$run$/ AND $timeFilter'
AT_LEAD = '"lead_s" =~ /^$lead$/'
GRID_COLUMNS = 24

# Kinds that only some systems have share a query with kinds that most have, so no query is idle.
PRODUCERS = " ".join(kpis.PRODUCERS)
CONSUMERS = " ".join(kpis.CONSUMERS)
HEAT_UNITS = " ".join(kinds_that("gives_heat"))
SWITCHED = " ".join(kinds_that("can_switch"))


def select(what: str, kinds: str, where: str = "", by: str = "") -> str:
    sources = ", ".join(f'"{kind}"' for kind in kinds.split())
    condition = f"{where} AND {RUN}" if where else RUN
    groups = f'time($__interval), "{by}"' if by else "time($__interval)"
    return f"SELECT {what} FROM {sources} WHERE {condition} GROUP BY {groups} fill(none)"


def each(field: str, kinds: str, where: str = "", alias: str = "$tag_name") -> Query:
    return alias, select(f'mean("{field}")', kinds, where, by="name")


def total(alias: str, what: str, kinds: str) -> Query:
    """Means in time, summed over the elements of each kind."""
    means = select(f'{what} AS "each"', kinds, by="name")
    outer = "WHERE $timeFilter GROUP BY time($__interval) fill(none)"
    return alias, f'SELECT sum("each") FROM ({means}) {outer}'


def planned(field: str, kinds: str) -> list[Query]:
    """What happened to each element, and what was planned at the chosen lead."""
    where = f'"kind" =~ /^({kinds.replace(" ", "|")})$/ AND {AT_LEAD}'
    return [each(field, kinds), each(field, "setpoint expected", where, "$tag_name foreseen")]


def forecast(names: str) -> list[Query]:
    foreseen = each("value", "forecast", f"{names} AND {AT_LEAD}", "$tag_name foreseen")
    return [each("value", "series", names), foreseen]


def panel(kind: str, title: str, queries: list[Query], width: int, height: int) -> Json:
    targets = [
        {
            "refId": chr(ord("A") + index),
            "datasource": SOURCE,
            "rawQuery": True,
            "query": query,
            "alias": alias,
            "resultFormat": "time_series",
        }
        for index, (alias, query) in enumerate(queries)
    ]
    place = {"w": width, "h": height}
    return {
        "type": kind,
        "title": title,
        "gridPos": place,
        "datasource": SOURCE,
        "targets": targets,
    }


def stat(title: str, kpi: str, unit: str = "none", alarming: float | None = None) -> Json:
    """The running KPI at the end of the time range."""
    steps = [{"color": "text", "value": None}]
    if alarming is not None:
        steps.append({"color": "red", "value": alarming})
    query = title, f'SELECT last("{kpi}") FROM "kpi" WHERE {RUN}'
    defaults = {"unit": unit, "thresholds": {"mode": "absolute", "steps": steps}}
    return panel("stat", title, [query], 4, 4) | {
        "fieldConfig": {"defaults": defaults, "overrides": []},
        "options": {"reduceOptions": {"calcs": ["lastNotNull"]}, "graphMode": "none"},
    }


def graph(title: str, unit: str, *queries: Query, width: int = 12, style: str = "line") -> Json:
    custom = {
        "line": {},
        "stack": {"fillOpacity": 70, "lineWidth": 0, "stacking": {"mode": "normal", "group": "A"}},
        "bars": {"drawStyle": "bars", "fillOpacity": 80},
    }[style] | {"lineInterpolation": "stepAfter", "showPoints": "never", "axisLabel": unit}
    dashed = {
        "matcher": {"id": "byRegexp", "options": "/ foreseen$/"},
        "properties": [{"id": "custom.lineStyle", "value": {"fill": "dash", "dash": [6, 6]}}],
    }
    return panel("timeseries", title, list(queries), width, 9) | {
        "fieldConfig": {"defaults": {"custom": custom}, "overrides": [dashed]},
        "options": {"tooltip": {"mode": "multi", "sort": "none"}},
    }


def timeline(title: str, *queries: Query) -> Json:
    """A lane for each series, filled where it is 1 for half of the time or more."""
    steps = [{"color": "transparent", "value": None}, {"color": "green", "value": 0.5}]
    defaults = {"color": {"mode": "thresholds"}, "thresholds": {"mode": "absolute", "steps": steps}}
    return panel("state-timeline", title, list(queries), GRID_COLUMNS, 9) | {
        "fieldConfig": {"defaults": defaults, "overrides": []},
        "options": {"mergeValues": True, "showValue": "never", "legend": {"showLegend": False}},
    }


def outages(announced: bool) -> Query:
    alias = "$tag_element, announced" if announced else "$tag_element, unannounced"
    where = f"\"announced\" = '{str(announced).lower()}'"
    return alias, select('max("out")', "outage", where, by="element")


def dashboard(name: str, title: str, panels: list[Json], *variables: Json) -> Json:
    x = y = 0
    for number, item in enumerate(panels, start=1):
        item["id"] = number
        item["gridPos"] |= {"x": x, "y": y}
        x = (x + item["gridPos"]["w"]) % GRID_COLUMNS
        y += 0 if x else item["gridPos"]["h"]
    run = {
        "type": "query",
        "name": "run",
        "label": "Run",
        "datasource": SOURCE,
        # InfluxDB 3 looks back one day without a time clause, and refuses all of time once it
        # holds 432 files. So this asks for no more than the panels do.
        "query": 'SHOW TAG VALUES FROM "kpi" WITH KEY = "run" WHERE $timeFilter',
        "refresh": 2,  # whenever the time range changes
        "sort": 2,  # from Z to A, which puts the newest run first
    }
    return {
        "uid": f"twin-{name}",
        "title": title,
        "tags": ["twin"],
        "schemaVersion": 39,
        "timezone": "utc",
        "graphTooltip": 1,
        "refresh": "5s",
        # A paced run that starts now gets ahead of the clock.
        "time": {"from": "now-1h", "to": "now+24h"},
        "links": [{"type": "dashboards", "tags": ["twin"], "keepTime": True, "includeVars": True}],
        "templating": {"list": [run, *variables]},
        "panels": panels,
    }


def operations() -> Json:
    curtailed = total("curtailed", 'mean("available_mw") - mean("p_mw")', "renewable")
    production = total("$m", 'mean("p_mw")', PRODUCERS)
    reserve = 'mean("reserve_up_mw") AS "upward", mean("reserve_down_mw") AS "downward"'
    costs = 'last("cost_overall") AS "overall", last("cost_total") AS "total"'
    costs += ', last("cost_fees") AS "fees", last("cost_co2") AS "CO2"'
    told = each("set_on", SWITCHED, alias="$tag_name planned")
    starts = "$tag_name", select('sum("starts")', SWITCHED, by="name")
    panels = [
        stat("Hours simulated", "hours"),
        stat("Overall cost", "cost_overall", "locale"),
        stat("Curtailed, MWh", "renewable_curtailed_mwh"),
        stat("CO₂, t", "co2_t", "locale"),
        stat("Unserved power, MWh", "unserved_electricity_mwh", alarming=0.001),
        stat("Line overload, MWh", "line_overload_mwh", alarming=0.001),
        graph("Production and curtailment", "MW", production, curtailed, width=24, style="stack"),
        graph("Consumption", "MW", total("$m", 'mean("p_mw")', CONSUMERS), style="stack"),
        graph("Line flows", "MW", each("flow_mw", "line")),
        graph("Spinning reserve", "MW", ("$col", select(reserve, "grid"))),
        graph("Batteries", "MWh", each("stored_mwh", " ".join(kinds_that("stores_power")))),
        graph("Shifted demand", "MW", each("shift_mw", "consumer load")),
        graph("Cost so far", "", ("$col", select(costs, "kpi"))),
        timeline("Units on", each("on", SWITCHED), told),
        graph("Starts", "", starts, style="bars"),
        graph("Outages", "", outages(announced=True), outages(announced=False), style="bars"),
    ]
    return dashboard("operations", "Operations", panels)


def heat() -> Json:
    band = (
        "$col",
        select('min("t_min_c") AS "band bottom", max("t_max_c") AS "band top"', "building"),
    )
    produced = total("from $m", 'mean("q_mw")', HEAT_UNITS)
    delivered = total("to $m", 'mean("q_mw")', "building consumer")
    pressures = 'max("p_supply_bar") AS "highest supply", min("p_return_bar") AS "lowest return"'
    panels = [
        stat("Produced, MWh", "heat_produced_mwh", "locale"),
        stat("Delivered, MWh", "heat_delivered_mwh", "locale"),
        stat("Lost, MWh", "heat_loss_mwh"),
        stat("Unmet, MWh", "unserved_heat_mwh", alarming=0.001),
        stat("Discomfort, K·h", "discomfort_kh", alarming=1),
        stat("Water off limits, K·h", "temperature_excursion_kh", alarming=1),
        graph("Production and delivery", "MW", produced, delivered),
        graph("Stored heat", "MWh", total("$m", 'mean("stored_mwh")', "pipe tank")),
        graph("Dumped heat", "MW", each("q_mw", " ".join(kinds_that("dumps_heat")))),
        graph("Efficiency against the rated one", "", each("efficiency_factor", HEAT_UNITS)),
        graph("Supply temperature", "°C", each("t_supply_c", "heat_node")),
        graph("Return temperature", "°C", each("t_return_c", "heat_node")),
        graph("Room temperature", "°C", each("t_room_c", "building"), band),
        graph("Heat to each substation", "MW", each("q_mw", "building consumer"), style="stack"),
        graph("Pipe flows", "kg/s", each("m_kg_s", "pipe")),
        graph("Pressure", "bar", ("$col", select(pressures, "heat_node"))),
    ]
    return dashboard("heat", "Heat network and buildings", panels)


def controller() -> Json:
    def solves(field: str) -> Query:
        return field, select(f'max("{field}")', "solve")

    leads = {"in force": 0, "1 h": 3600, "3 h": 10_800, "6 h": 21_600, "12 h": 43_200}
    lead = {
        "type": "custom",
        "name": "lead",
        "label": "Foreseen ahead by",
        "query": ",".join(f"{text} : {seconds}" for text, seconds in leads.items()),
        "current": {"text": "1 h", "value": "3600"},
    }
    panels = [
        stat("Plans", "solves"),
        stat("Fallbacks", "fallbacks", alarming=1),
        stat("Late plans", "late_plans", alarming=1),
        stat("Ended by the clock", "time_limits", alarming=1),
        stat("Mean solve", "solve_seconds_mean", "s"),
        stat("Longest solve", "solve_seconds_max", "s"),
        graph("Forecasts: wind, demand, prices", "", *forecast("\"name\" != 'outdoor'")),
        graph("Forecast: outdoor temperature", "°C", *forecast("\"name\" = 'outdoor'")),
        graph("Plan: power", "MW", *planned("p_mw", " ".join(SETPOINT_KINDS["p_mw"])), width=8),
        graph("Plan: heat", "MW", *planned("q_mw", HEAT_UNITS), width=8),
        graph("Plan: rooms", "°C", *planned("t_room_c", "building"), width=8),
        timeline("Plan: units on", *planned("on", SWITCHED)),
        graph("Solve time", "s", solves("solve_seconds"), width=8, style="bars"),
        graph("Iterations", "", solves("iterations"), width=8, style="bars"),
        graph("Fallbacks", "", solves("fallback"), width=8, style="bars"),
    ]
    return dashboard("controller", "Controller", panels, lead)


def main(folder: Path = Path(__file__).parent / "dashboards") -> None:
    for make in (operations, heat, controller):
        text = json.dumps(make(), indent=2, ensure_ascii=False) + "\n"
        (folder / f"{make.__name__}.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
