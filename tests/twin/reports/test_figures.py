"""The numbers in a report, against the run's own tables."""

import html
import json
import re
import shutil
import tracemalloc

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.spatial.distance import pdist
from typer.testing import CliRunner

import twin
from twin.cli import build_app
from twin.reports import history
from twin.reports.history import History
from twin.reports.labels import kpi_label, number
from twin.reports.placement import place
from twin.reports.run import write_report
from twin.results import Chunk, chunks

START = "2025-01-06T00:00Z"
GENERATOR = {"generators": {"G": {"p_max_mw": 50}}, "grid": {"loads": {"D": {"p_mw": 60}}}}
BOILER = {
    "boilers": {"B": {"node": "N", "q_max_mw": 9}},
    "consumers": {"C": {"node": "N", "q_mw": 4}},
    "generators": {"G": {"p_max_mw": 5}},
}


class Idle(twin.Controller):
    def plan(self, measurements, forecast):
        return twin.Plan(time=pd.DatetimeIndex([measurements.time]))


def charts(page):
    """The traces of each chart of a page, by the chart's title."""
    blocks = re.findall(r'class="chart">(.*?)</script>', page.read_text(encoding="utf-8"))
    return {chart["title"]: chart["traces"] for chart in map(json.loads, blocks)}


def values(traces, name):
    named = [trace["y"] for trace in traces if html.unescape(trace["name"]) == name]
    return np.array(named, dtype=float).sum(axis=0)


def words(page):
    body = re.sub(r"<script.*?</script>", "", page.read_text(encoding="utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body.partition("<body>")[2])).split())


def report(*arguments):
    return CliRunner().invoke(build_app(), ["report", *map(str, arguments)])


def test_commitment_is_shown_against_its_plan_and_the_outages(switched_run):
    page = switched_run.path / "report.html"
    shown = {
        trace["name"]: [
            (html.unescape(lane), start[11:16], length_ms / 60_000)
            for lane, start, length_ms in zip(trace["y"], trace["base"], trace["x"], strict=True)
        ]
        for trace in charts(page)["In and out of service"]
    }
    (unit,) = switched_run.scenario.commitments
    assert shown == {
        "On": [(unit, "00:00", 60), (unit, "02:30", 30)],
        "Planned on, 0–1 h ahead": [(unit, "00:00", 60), (unit, "02:00", 60)],
        "Planned on, 2–3 h ahead": [(unit, "02:00", 60)],
        "Announced outage": [("7", "03:00", 60)],
        "Unannounced outage": [("base", "00:30", 15)],
    }
    assert f"Cost of starts, EUR {unit} 1.50 2 140" in words(page)
    assert "Announced outage 7, 5 h" in words(page)
    assert unit not in page.read_text(encoding="utf-8")


def test_the_power_stack_adds_up_to_the_demand(awkward_run):
    traces = charts(awkward_run.path / "report.html")["Production and demand"]

    layers = [trace for trace in traces if "stackgroup" in trace and trace["name"] != "Curtailed"]
    kinds = ("load", "pump", "heat_pump", "electric_boiler")
    demand_mw = sum(awkward_run.series(kind, "p_mw").sum(axis=1) for kind in kinds).to_numpy()
    assert values(traces, "Demand")[:-1] == pytest.approx(demand_mw, abs=0.001)
    assert np.sum([layer["y"] for layer in layers], axis=0)[:-1] == pytest.approx(
        demand_mw, abs=0.01
    )
    curtailed_mwh = values(traces, "Curtailed")[:-1].sum() / 12
    assert curtailed_mwh == pytest.approx(awkward_run.kpis["renewable_curtailed_mwh"], rel=1e-4)
    assert curtailed_mwh > 1


def test_plans_are_drawn_at_the_time_they_were_made_for(awkward_run):
    traces = charts(awkward_run.path / "report.html")["Generators' output"]

    assert values(traces, "0–1 h ahead")[:-1:12] == pytest.approx([40, 41, 42])
    assert values(traces, "1–2 h ahead")[:-1:12] == pytest.approx([np.nan, 50, 51], nan_ok=True)
    outcome_mw = awkward_run.series("generator", "p_mw")["G2"].to_numpy()
    assert values(traces, "Outcome")[:-1] == pytest.approx(outcome_mw, abs=0.001)


def test_a_fallback_shows_at_the_top_and_in_its_bar(awkward_run):
    page = awkward_run.path / "report.html"
    fallbacks = values(charts(page)["Iterations"], "Fallback")

    assert fallbacks == pytest.approx([np.nan, 2, np.nan], nan_ok=True)
    assert words(page).index("Fallbacks: 1.") < words(page).index("Adjusted cost")


def test_a_long_run_keeps_its_means_and_its_peaks(awkward_run, monkeypatch):
    monkeypatch.setattr(history, "MOST_INTERVALS", 2)  # the second interval is half filled

    condensed = History(awkward_run).plant

    supply_c = awkward_run.series("heat_node", "t_supply_c").resample("2h")
    for ours, pandas in ((condensed.mean, "mean"), (condensed.low, "min"), (condensed.high, "max")):
        expected = supply_c.agg(pandas).to_numpy()
        assert ours("heat_node", "t_supply_c").to_numpy() == pytest.approx(expected)


def test_memory_does_not_grow_with_the_length_of_a_run(awkward_run, monkeypatch):
    monkeypatch.setattr(history, "MOST_INTERVALS", 4)
    first = next(chunks(awkward_run))
    monkeypatch.setattr(history, "_BATCH_ROWS", 2 * (len(first.rows) + len(first.plans)))

    def repeated(hours):
        for hour in pd.to_timedelta(range(hours), unit="h"):
            rows = first.rows.to_pandas()
            rows = pa.Table.from_pandas(rows.assign(time=rows["time"] + hour))
            yield Chunk(first.end + hour, rows, first.plans, first.kpis)

    def peak_bytes(hours):
        result = twin.open_run(awkward_run.path)
        result.kpis["hours"] = hours
        monkeypatch.setattr(history, "chunks", lambda *_: repeated(hours))
        assert result.scenario
        tracemalloc.start()
        History(result)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(20) < 1.5 * peak_bytes(4)


@pytest.mark.parametrize(
    ("system", "present", "absent"),
    [
        (GENERATOR, "Unserved electricity: 10.0 MWh", "Supply temperature"),
        (BOILER, "Heat delivered 4.00 MWh", "Room temperature"),
    ],
    ids=["no heat side", "no buildings, pipes or lines"],
)
def test_a_partial_system_shows_only_what_it_has(tmp_path, system, present, absent):
    twin.run(twin.load({"start": START, "hours": 1, **system}), Idle, out=tmp_path)

    text = words(tmp_path / "report.html")
    assert present in text
    assert absent not in text
    assert "Networks" not in text


@pytest.mark.parametrize("hours", [0, 1])
def test_a_killed_run_says_how_much_it_holds(awkward_run, tmp_path, hours):
    folder = shutil.copytree(awkward_run.path, tmp_path / "killed")
    (folder / "run.json").write_text(json.dumps(awkward_run.info | {"status": "running"}))
    (folder / "kpis.json").unlink()
    if hours:
        (folder / "kpis.json").write_text(json.dumps(next(chunks(awkward_run)).kpis))

    page = write_report(folder)

    assert f"incomplete (still running, or killed): it holds {hours} of 3" in words(page)
    assert bool(charts(page)) == bool(hours)


def test_a_comparison_gives_changes_against_the_first_run(tmp_path):
    def run(name, **changes):
        priced = {"generators": {"G": {"p_max_mw": 100, "cost_per_mwh": 10}}}
        scenario = twin.load({"start": START, "hours": 2, **GENERATOR, **priced}, changes)
        return twin.run(scenario, Idle, out=tmp_path / name).path

    page = tmp_path / "pages" / "both.html"
    folders = run("base"), run("more", **{"grid.loads.D.p_mw": 75, "start": "2025-02-01T00:00Z"})

    assert report(*folders, "--out", page).stdout.strip() == str(page)
    assert "Adjusted cost EUR 1 200 1 500 +25.00 %" in words(page)
    assert "more differs from base's in: grid, start" in words(page)
    assert values(charts(page)["Overall cost so far, less that of base"], "more") == pytest.approx(
        [0, 150, 300]
    )


def test_a_folder_that_holds_no_run_is_bad_input(tmp_path):
    refused = report(tmp_path)
    assert refused.exit_code == 2
    assert "is not a run's folder" in refused.stderr


def test_a_ring_is_placed_on_a_circle_and_a_star_apart():
    ring = place(12, [(node, (node + 1) % 12) for node in range(12)])
    radii = np.hypot(*ring.T)
    assert radii == pytest.approx(radii.mean(), rel=0.01)
    star_and_stray = place(8, [(0, leaf) for leaf in range(1, 7)])
    assert pdist(star_and_stray).min() > 0.5


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1 234 568"), (-0.012345, "−0.0123"), (24, "24"), (3e-13, "0"), (np.nan, "–")],
)
def test_numbers_keep_three_digits(value, text):
    assert number(value).replace("\N{NARROW NO-BREAK SPACE}", " ") == text


def test_only_costs_are_in_the_currency(awkward_run):
    priced = [key for key in awkward_run.kpis if kpi_label(key, "EUR")[1] == "EUR"]
    assert priced == [key for key in awkward_run.kpis if key.startswith("cost_")]
