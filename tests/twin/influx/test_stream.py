"""Runs sent to real servers, and read back."""

import signal
import time
from urllib.parse import parse_qs, urlsplit

import pandas as pd
import pytest

import twin
from tests.twin.influx.stores import cli, in_influxdb, in_parquet, seconds
from twin.influx import stream
from twin.influx.server import connect
from twin.influx.stream import Stream
from twin.results import chunks

CRASHING = """
import os, signal, twin

class Crashing(twin.Controller):
    def plan(self, measurements, forecast):
        if measurements.time.hour == 1:
            os.kill({pid}, signal.SIGKILL)
        return twin.Plan(time=forecast.values.index)
"""
ROLES = ("setpoint", "expected", "forecast")


def acting_at(hours, controller):
    """The controller, which calls `hours[hour]` before it makes that hour's plan."""

    class Acting(controller):
        def plan(self, measurements, forecast):
            hours.get(measurements.time.hour, lambda: None)()
            return super().plan(measurements, forecast)

    return Acting


def wait_for_hours(server, hours):
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline:
        if server.query(f"SELECT hours FROM kpi WHERE hours >= {hours}"):
            return
        time.sleep(0.02)
    pytest.fail(f"hour {hours} did not arrive while the run went on")


def test_every_point_of_a_streamed_run_equals_the_parquet_data(
    influxd, awkward_scenario, awkward_names, timetable
):
    result = twin.run(awkward_scenario, timetable, influx=influxd.url)

    arrived = in_influxdb(influxd, result.run_id)
    assert result.delivered
    assert arrived == in_parquet(result.path)
    assert {key[0] for key in arrived} >= {*ROLES, "solve", "kpi", "series", "tank", "market"}
    assert {key[2] for key in arrived} >= set(awkward_names)
    three_o_clock = int(awkward_scenario.start.timestamp()) + 3 * 3600
    assert arrived["setpoint", "generator", "G2", "7200", "p_mw", three_o_clock] == 61


def test_the_backlog_follows_when_a_stopped_server_returns(
    own_influxd, awkward_scenario, timetable, caplog
):
    def crash():
        wait_for_hours(own_influxd, 1)
        own_influxd.stop()

    def come_back():
        own_influxd.start()
        wait_for_hours(own_influxd, 3)

    controller = acting_at({2: crash, 5: come_back}, timetable)
    result = twin.run(awkward_scenario, controller, hours=6, influx=own_influxd.url)

    assert "InfluxDB is away" in caplog.text
    assert result.delivered
    assert in_influxdb(own_influxd, result.run_id) == in_parquet(result.path)


def test_a_server_that_stays_away_gives_status_3_and_push_completes_the_run(
    own_influxd, tmp_path, caplog
):
    user = tmp_path / "crashing.py"
    user.write_text(CRASHING.format(pid=own_influxd.process.pid))
    folder, url = tmp_path / "my run", own_influxd.url

    ran = cli(
        "run",
        "small",
        "--hours=3",
        f"--controller={user}:Crashing",
        "--out",
        folder,
        "--influx",
        url,
    )

    assert ran.exit_code == 3
    assert f"twin push '{folder}' --influx {url}" in caplog.text
    result = twin.open_run(folder)
    assert result.complete
    own_influxd.stop()
    own_influxd.start()
    assert len(in_influxdb(own_influxd, result.run_id)) < len(in_parquet(folder))
    for _ in range(2):
        assert cli("push", folder, "--influx", url).exit_code == 0
        assert in_influxdb(own_influxd, result.run_id) == in_parquet(folder)


def test_a_run_does_not_wait_for_a_server_that_hangs(
    own_influxd, awkward_scenario, timetable, monkeypatch, caplog
):
    # Were the run to wait for an answer, it could only go on after a time-out, which is logged.
    monkeypatch.setenv("INFLUXDB_V2_TIMEOUT", "60000")
    signals = {
        0: lambda: own_influxd.process.send_signal(signal.SIGSTOP),
        2: lambda: own_influxd.process.send_signal(signal.SIGCONT),
    }
    result = twin.run(awkward_scenario, acting_at(signals, timetable), influx=own_influxd.url)

    assert "away" not in caplog.text
    assert in_influxdb(own_influxd, result.run_id) == in_parquet(result.path)


def test_a_backlog_is_not_read_into_memory(own_influxd, awkward_run, monkeypatch):
    read = []
    monkeypatch.setattr(
        stream,
        "chunks",
        lambda *arguments: (read.append(chunk.end) or chunk for chunk in chunks(*arguments)),
    )
    server = connect(own_influxd.url)
    own_influxd.stop()

    assert "Connection refused" in Stream(server, awkward_run.path).close()
    assert len(read) == 1


def test_refused_points_are_reported_and_the_others_arrive(influxd, awkward_run, monkeypatch):
    monkeypatch.setenv("INFLUXDB_V2_BUCKET", "clash")
    server = connect(influxd.url)
    server.write(f"tank stored_mwh=1i {awkward_run.scenario.start.timestamp():.0f}")
    server.close()

    pushed = cli("push", awkward_run.path, "--influx", influxd.url)

    assert pushed.exit_code == 3
    assert "field type conflict" in pushed.stderr
    others = {key: value for key, value in in_parquet(awkward_run.path).items() if key[0] != "tank"}
    assert in_influxdb(influxd, awkward_run.run_id, "clash") == others


def test_the_route_of_versions_2_and_3_carries_every_plant_value(victoria, awkward_run, caplog):
    assert cli("push", awkward_run.path, "--influx", victoria.url).exit_code == 0
    assert "cannot be read back" in caplog.text

    arrived = {
        (series["metric"]["__name__"], series["metric"]["name"], time_ms // 1000): value
        for series in victoria.export(f'{{run="{awkward_run.run_id}",name!="",lead_s=""}}')
        for time_ms, value in zip(series["timestamps"], series["values"], strict=True)
    }
    rows = pd.read_parquet(awkward_run.path / "timeseries.parquet")
    keys = zip(rows.kind + "_" + rows.variable, rows.name, seconds(rows.time), strict=True)
    # This server keeps about twelve digits.
    assert arrived == pytest.approx(dict(zip(keys, rows.value, strict=True)), rel=1e-9, abs=1e-9)


def test_the_grafana_link_selects_the_run_and_its_period(influxd, awkward_run, monkeypatch):
    monkeypatch.setenv("TWIN_GRAFANA_URL", "http://127.0.0.1:3001/grafana/")
    monkeypatch.setenv("INFLUXDB_V2_BUCKET", "linked")

    link = urlsplit(cli("push", awkward_run.path, "--influx", influxd.url).stdout.split()[-1])

    assert link[:3] == ("http", "127.0.0.1:3001", "/grafana/d/twin-operations")
    assert parse_qs(link.query) == {
        "var-run": [awkward_run.run_id],
        "from": ["1736121600000"],  # 6 January 2025
        "to": ["1736132400000"],
    }
