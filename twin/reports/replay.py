"""The report of a replay: each meter against the model, worst first, and the misses on the map."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.meter_units import symbol
from scenarios.readers.times.zones import named_zone
from scenarios.schema import CUSTOMER_KINDS, Scenario
from twin.meters.findings import from_records, is_finding
from twin.reports import colours, plant, summary
from twin.reports.charts import Chart, line, rounded
from twin.reports.diagram import Diagram, DiagramNode, Edge, Reading, Scale
from twin.reports.history import MOST_INTERVALS, History
from twin.reports.labels import count, duration, number
from twin.reports.networks import MOST_NODES, Networks, network_section, on_its_map, surveyed
from twin.reports.page import Block, Folded, Item, Items, Page, PageTable, Section, Tile, Tiles
from twin.results import Result, layout
from twin.results.reading import blamed_on

RESIDUALS, COMPARED, RETURNS = "residuals.csv", "compared.parquet", "returns.csv"
SHOWN_CHARTS, MOST_CHARTS, SHOWN_ROWS, SHOWN_FINDINGS = 8, 60, 20, 4
_COLD_TO_WARM = ("#2166ac", "#92c5de", "#f4f4f4", "#f4a582", "#b2182b")

Row = dict[str, Any]


def write_replay_report(result: Result, path: Path | None = None) -> Path:
    found, scenario, history = result.info["replay"], result.scenario, History(result)
    with blamed_on(result.path / COMPARED):
        compared = pd.read_parquet(result.path / COMPARED)
    traces = {str(name): rows.set_index("time") for name, rows in compared.groupby("meter")}
    residuals = [row for row in found["residuals"] if row["samples"]]
    page = Page(
        title=f"{scenario.name or 'Scenario'}: replay of its meters",
        subtitle=summary.period(scenario),
        sections=[
            findings_section(from_records(found.get("findings", [])), "UTC"),
            Section("Summary", [_tiles(found), *_residual_tables(found["residuals"])]),
            _charts(residuals, traces),
            _map(scenario, residuals, traces),
            _returns(found.get("returns", []), scenario.currency),
            plant.heat_section(history),
            plant.flexibility_section(history),
            plant.limits_section(history),
            network_section(history),
            _meter_section(found),
        ],
        notices=[sentence(warning) for warning in found["warnings"] if not is_finding(warning)],
    )
    return page.write(path or result.path / layout.REPORT)


def sentence(message: str) -> str:
    return message[:1].upper() + message[1:]


def findings_section(findings: pd.DataFrame, zone: str, shown: int = SHOWN_FINDINGS) -> Section:
    def local(time: pd.Timestamp) -> str:
        return f"{time.tz_convert(named_zone(zone)):%a %d %b %H:%M}"

    items = [
        Item(
            f"{row['meter']}: {row['cause']}",
            f"{row['kind'].replace('_', ' ')} {row['name']}, "
            f"{local(row['start'])} to {local(row['end'])} {zone}",
            f"{sentence(row['finding'].partition(': ')[2])}. {row['mend']}",
        )
        for row in findings.to_dict("records")
    ]
    blocks: list[Block] = [Items(items[:shown])] if items[:shown] else []
    if rest := items[shown:]:
        blocks.append(
            Folded(count(len(rest), "more finding" if shown else "earlier finding"), [Items(rest)])
        )
    return Section("Findings", blocks, "A suspect meter is left out for as long as it is suspect.")


def _returns(ranking: list[Row], currency: str) -> Section:
    keys = ("t_return_c", "excess_k", "flow_share_pct", "cost_per_year")
    rows = [[row["name"], *(number(row[key]) for key in keys)] for row in ranking[:SHOWN_ROWS]]
    header = [
        "Substation",
        "Return, °C",
        "Above the best, K",
        "Of the flow, %",
        f"{currency} a year",
    ]
    note = f"If the year were like this period. {RETURNS} has all that are metered."
    return Section("What warm returns cost", [PageTable(header, rows)] if rows else [], note)


def _error_unit(variable: str) -> str:
    return symbol(variable).replace("°C", "K")


def _what(row: Row) -> str:
    return f"{row['kind'].replace('_', ' ')} {row['name']}, {row['variable']}"


def _tiles(found: Row) -> Tiles:
    meters, residuals = found["meters"], [row for row in found["residuals"] if row["samples"]]
    driving = sum(meter["role"] == "drives" for meter in meters)
    tiles = [Tile("Compared meters", str(len(residuals)), note=f"{driving} more drive the network")]
    for variable, label in (
        ("t_supply_c", "Supply"),
        ("t_return_c", "Return"),
        ("t_room_c", "Rooms"),
    ):
        if rows := [row for row in residuals if row["variable"] == variable]:
            rmse, bias = (float(np.median([row[key] for row in rows])) for key in ("rmse", "bias"))
            note = f"bias {number(bias, True)} K; median of {count(len(rows), 'meter')}"
            tiles.append(Tile(f"{label}: RMSE", number(rmse), "K", note))
    left_out = sum(sum(meter["left_out"].values()) for meter in meters)
    return Tiles([*tiles, Tile("Samples left out", number(left_out), note="see Meters for why")])


def _residual_tables(residuals: list[Row]) -> list[Block]:
    header = ["Meter", "Reads", "Unit", "Samples", "Bias", "RMSE"]
    rows = [
        [
            *(row["meter"], _what(row), _error_unit(row["variable"]), number(row["samples"])),
            *(number(row["bias"], signed=True), number(row["rmse"])),
        ]
        for row in residuals
    ]
    caption = "Simulated less measured, worst first"
    tables: list[Block] = [PageTable(header, rows[:SHOWN_ROWS], caption, 3)] if rows else []
    if rest := rows[SHOWN_ROWS:]:
        tables.append(Folded(count(len(rest), "more meter"), [PageTable(header, rest, "", 3)]))
    return tables


def _charts(residuals: list[Row], traces: dict[str, pd.DataFrame]) -> Section:
    charts: list[Block] = []
    for row in residuals[:MOST_CHARTS]:
        trace, unit = traces[row["meter"]][["measured", "simulated"]], _error_unit(row["variable"])
        note = f"Bias {number(row['bias'], signed=True)} {unit}, RMSE {number(row['rmse'])} {unit}."
        if len(trace) > MOST_INTERVALS:
            span_s = (trace.index[-1] - trace.index[0]).total_seconds()
            interval_s = 900 * math.ceil(span_s / MOST_INTERVALS / 900)
            trace = trace.resample(f"{interval_s}s").mean()
            note += f" Means over {duration(interval_s)}."
        lines = [
            line("Measured", trace.index, trace["measured"], colours.INK, width=1.2),
            line("Simulated", trace.index, trace["simulated"], colours.SUPPLY, width=1.4),
        ]
        charts.append(Chart(sentence(_what(row)), symbol(row["variable"]), lines, note=note))
    if rest := charts[SHOWN_CHARTS:]:
        charts[SHOWN_CHARTS:] = [Folded(count(len(rest), "more meter"), rest)]
    note = "Worst first. A break in the measured line is a sample that was left out."
    if len(residuals) > MOST_CHARTS:
        note += f" The worst {MOST_CHARTS} are drawn, and {COMPARED} holds all."
    return Section("Measured and simulated", charts, note)


def _map(scenario: Scenario, residuals: list[Row], traces: dict[str, pd.DataFrame]) -> Section:
    """A node shows its supply's bias, or where only its return is metered that one's."""
    nodes, pipes = scenario.names("heat_node"), scenario.heat.pipes
    water = [row for row in residuals if row["variable"] in ("t_supply_c", "t_return_c")]
    if not (water and pipes) or (len(nodes) > MOST_NODES and surveyed(scenario) is None):
        return Section("Map", [])
    start = pd.Timestamp(scenario.start).tz_convert("UTC")
    days = pd.date_range(start.floor("D"), start + pd.Timedelta(hours=scenario.hours - 1), freq="D")
    readings: dict[str, list[Reading]] = {}
    for row in sorted(water, key=lambda row: row["variable"] != "t_supply_c"):
        error_k = traces[row["meter"]].eval("simulated - measured")
        by_day = error_k.groupby(error_k.index.floor("D")).mean().reindex(days)
        at_customer = row["kind"] in CUSTOMER_KINDS
        node = scenario.elements(row["kind"])[row["name"]].node if at_customer else row["name"]
        values = rounded([row["bias"], *by_day], 3)
        readings.setdefault(node, []).append(Reading(f"Bias of {row['meter']}", "K", values))
    nothing: list[float | None] = [None] * (1 + len(days))
    sources = scenario.names("source")
    marks = [
        DiagramNode(
            name=name,
            details=[] if name in readings else ["No compared meter"],
            readings=readings.get(name, [Reading("Bias", "K", nothing)]),
            source=name in sources,
            shade=readings[name][0].values if name in readings else nothing,
            junction=name not in readings,
        )
        for name in sorted(nodes, key=lambda name: name not in sources)
    ]
    edges = [
        Edge(
            name=name,
            ends=(pipe.from_node, pipe.to_node),
            details=[f"{pipe.length_m:.0f} m of {1000 * pipe.diameter_m:.0f} mm"],
            readings=[Reading("Flow", "kg/s", nothing)],
            shade=nothing,
        )
        for name, pipe in pipes.items()
    ]
    reach_k = max(math.ceil(np.quantile([abs(row["bias"]) for row in water], 0.9)), 1)
    note = "Red is where the model is warmer than the meter, and grey has no meter."
    diagram = Diagram("Bias", note, marks, edges, Scale(-reach_k, reach_k, "K", _COLD_TO_WARM))
    frames = ["Whole period", *days.strftime("%a %d %b")]
    return Section("Map", [Networks(frames, [on_its_map(diagram, scenario)])])


def _meter_section(found: Row) -> Section:
    rows = [
        [
            *(meter["meter"], _what(meter), meter["role"], duration(meter["step_s"])),
            ", ".join(f"{number(n)} {reason}" for reason, n in meter["left_out"].items()),
        ]
        for meter in sorted(found["meters"], key=lambda meter: -sum(meter["left_out"].values()))
    ]
    header = ["Meter", "Reads", "Role", "Step", "Samples left out"]
    blocks: list[Block] = [PageTable(header, rows[:SHOWN_ROWS], text_columns=5)]
    if rest := rows[SHOWN_ROWS:]:
        blocks.append(Folded(count(len(rest), "more meter"), [PageTable(header, rest, "", 5)]))
    if found["notes"]:
        blocks.append(PageTable([], [[note] for note in found["notes"]], "Notes"))
    return Section("Meters", blocks)
