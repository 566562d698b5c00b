"""Writes the dashboard of `twin advise --follow`: python docker/grafana/make_advice_dashboard.py"""

import json
import sys
from pathlib import Path

from make_dashboards import HEAT_UNITS, SOURCE, Json, Query, dashboard, graph, panel, stat

OF_PLANT = '"scenario" =~ /^$scenario$/ AND $timeFilter'
FILE = Path(__file__).parent / "dashboards" / "plant" / "advice.json"


def of(role: str, field: str, kinds: str, alias: str = "") -> Query:
    """The past shows the advice that was in force, and the future the newest."""
    where = f'"kind" =~ /^({kinds.replace(" ", "|")})$/ AND {OF_PLANT}'
    query = f'SELECT "{field}" FROM "{role}" WHERE {where} GROUP BY "name"'
    return alias or f"$tag_name {role}", query


def latest(title: str, field: str, alarming: float | None = None) -> Json:
    shown = stat(title, field, "locale", alarming)
    shown["targets"][0]["query"] = f'SELECT last("{field}") FROM "advice_status" WHERE {OF_PLANT}'
    return shown


def advice() -> Json:
    stale = latest("Meters", "stale", alarming=1)
    words = {"0": {"text": "fresh"}, "1": {"text": "stale"}}
    stale["fieldConfig"]["defaults"]["mappings"] = [{"type": "value", "options": words}]
    age = latest("Last advice", "issued_ms")
    age["fieldConfig"]["defaults"]["unit"] = "dateTimeFromNow"
    query = f'SELECT "warnings" FROM "advice_status" WHERE {OF_PLANT} ORDER BY time DESC LIMIT 3'
    warnings = panel("table", "Warnings", [("", query)], 12, 4)
    warnings["targets"][0]["resultFormat"] = "table"

    def each(field: str, kinds: str, *roles: str) -> list[Query]:
        return [of(role, field, kinds) for role in roles]

    every = ("measured", "estimated", "advised")
    curve = of("advised", "t_weather_curve_c", "heat_network", "weather curve")
    coldest = of("estimated", "t_coldest_supply_c", "heat_network", "coldest customer, estimated")
    far = of("measured", "t_supply_c", "heat_node consumer building")
    shifts = [
        of("advised", field, kind, f"{kind}s {field.removesuffix('_mwh').replace('_', ' ')}")
        for kind in ("pipe", "building")
        for field in ("take_up_mwh", "give_back_mwh")
    ]
    panels = [
        *(stale, age, latest("Expected saving", "saving"), warnings),
        graph(
            "Supply temperature", "°C", *each("t_supply_c", "source", "measured", "advised"), curve
        ),
        graph("Return temperature", "°C", *each("t_return_c", "source", *every)),
        graph("Heat of the units", "MW", *each("q_mw", HEAT_UNITS, "measured", "advised")),
        graph("Demand", "MW", *each("demand_mw", "heat_network", "estimated", "advised")),
        graph("Supply at the customers", "°C", far, coldest),
        graph("Flow", "kg/s", *each("m_kg_s", "source", *every)),
        graph("Stored heat", "MWh", of("estimated", "stored_mwh", "pipe tank")),
        graph("Room to shift heat", "MWh", *shifts),
    ]
    for item in panels[4:]:
        item["fieldConfig"]["overrides"][0]["matcher"]["options"] = "/ advised$/"
    scenario = {
        "type": "query",
        "name": "scenario",
        "label": "Plant",
        "datasource": SOURCE,
        "query": 'SHOW TAG VALUES FROM "advice_status" WITH KEY = "scenario" WHERE $timeFilter',
        "refresh": 2,
    }
    return dashboard("advice", "Advice for the plant", panels) | {
        "templating": {"list": [scenario]},
        "refresh": "1m",
        "time": {"from": "now-24h", "to": "now+24h"},
    }


if __name__ == "__main__":
    file = Path(sys.argv[1]) if sys.argv[1:] else FILE
    file.parent.mkdir(exist_ok=True)
    file.write_text(json.dumps(advice(), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
