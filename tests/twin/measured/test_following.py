"""`twin advise --follow` against a real InfluxDB that is stopped and started."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import twin
from benchmarks.references.servers import Influxd
from twin.advice.following import LATE_METERS_S, Follower
from twin.influx.answer import Answer
from twin.influx.meters import read_once
from twin.influx.server import QueryError, connect

GRAFANA = Path(__file__).parents[3] / "docker" / "grafana"
START_S = pd.Timestamp("2025-01-13T00:00Z").timestamp()
PLANT = {"kind": "source", "element": "plant"}
METERS = {
    "sent": PLANT | {"variable": "t_supply_c"},
    "back": PLANT | {"variable": "t_return_c"},
    "flow": PLANT
    | {"variable": "m_kg_s", "measurement": "scada 1", "field": "F'\"1", "tags": {}, "unit": "t/h"},
    "far": {
        "kind": "heat_node",
        "variable": "t_supply_c",
        "element": "east",
        "tags": {"at": "{element}"},
    },
    "gas": {"kind": "boiler", "variable": "q_mw"},
}


@pytest.fixture
def influxd(tmp_path_factory, monkeypatch):
    if not shutil.which("influxd"):
        pytest.skip("influxd is not on PATH; .ci/run shows how to unpack it")
    for name in [name for name in os.environ if name.startswith("INFLUXDB_V2_")]:
        monkeypatch.delenv(name)
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture
def keys(village):
    return village | {"meters": METERS, "control": village["control"] | {"horizon_hours": 2}}


def log(server, first_hour, end_hour):
    lines = []
    for time_s in range(int(START_S + 3600 * first_hour), int(START_S + 3600 * end_hour), 300):
        lines += [
            f"source,name=plant t_supply_c=85,t_return_c=43 {time_s}",
            f"scada\\ 1 F'\"1=54i {time_s}",
            f"heat_node,at=east t_supply_c=82 {time_s}",
            f"boiler,name=gas q_mw=1 {time_s}",
        ]
    assert server.write("\n".join(lines)).written


def test_no_hour_is_missed_or_written_twice(influxd, keys):
    server, statuses = connect(influxd.url), []
    write = server.write

    def counting(lines):
        answer = write(lines)
        if lines.startswith("advice_status") and answer.written:
            statuses.append((int(lines.split()[-1]) - START_S) / 3600)
        return answer

    server.write = counting

    def work(follower, hour, late_s=5):
        while follower.advise_next(START_S + 3600 * hour + late_s):
            pass
        return statuses

    def started():
        return Follower(lambda _: twin.load(keys), twin.load(keys), server, None, None)

    follower = started()
    log(server, 0, 1)
    assert work(follower, 1) == [1]
    log(server, 1, 1.5)
    assert work(follower, 2) == [1]  # it waits for the rest of the hour's meters
    log(server, 1.5, 2)
    influxd.stop()
    assert work(follower, 2, 60) == work(follower, 3) == [1]
    influxd.start()
    assert work(follower, 3, 1800) == [1, 2]  # the logger has yet to send its backlog
    log(server, 2, 3)
    assert work(started(), 3, 1900) == work(follower, 3, 2000) == [1, 2, 3]

    # The meters fall silent, and those of the fourth hour come late.
    assert work(follower, 5) == [1, 2, 3]
    assert work(follower, 5, LATE_METERS_S) == [1, 2, 3, 5]
    log(server, 3, 4)
    assert work(started(), 5, 2 * LATE_METERS_S) == [1, 2, 3, 5, 4]

    (status,) = influxd.query("SELECT stale, warnings FROM advice_status")
    assert [row[1] for row in status["values"]] == [0, 0, 0, 0, 1]
    assert "stale: 'sent', 'back', 'flow'" in status["values"][-1][2]
    (flow,) = influxd.query("SELECT m_kg_s FROM measured")
    assert [row[1] for row in flow["values"]] == [15] * 4
    in_force, first_hours = (
        influxd.query(f"SELECT t_supply_c FROM {source}")[0]["values"]
        for source in ("advised", "advice WHERE lead_s = '0'")
    )
    assert in_force[:5] == first_hours
    assert len(in_force) == 6

    dashboard = json.loads((GRAFANA / "dashboards" / "plant" / "advice.json").read_text("utf-8"))
    targets = [target for panel in dashboard["panels"] for target in panel["targets"]]
    for target in dashboard["templating"]["list"] + targets:
        query = target["query"].replace("$scenario", "the village")
        found = influxd.query(query.replace("$timeFilter", f"time >= {START_S:.0f}s"))
        assert found or "building" in target["alias"], query


def test_the_command_waits_for_the_server_and_ends_on_a_signal(influxd, keys, tmp_path):
    log(connect(influxd.url), 0, 1)
    influxd.stop()
    (tmp_path / "scenario.yaml").write_text(json.dumps(keys))
    quick = "import twin.cli, twin.advice.following as f; f.POLL_S = 0.1; twin.cli.main()"
    options = ["--influx", influxd.url, "--follow", "--out", tmp_path / "out"]
    command = [sys.executable, "-c", quick, "advise", tmp_path, *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "InfluxDB is away" in process.stderr.readline()
            influxd.start()
            next(line for line in process.stderr if "Advised for 2025-01-13 01:00 UTC." in line)
        finally:
            process.send_signal(signal.SIGTERM)
            process.communicate(timeout=120)
    assert process.returncode == 130
    # The present hour, for which there are no meters at all, is marked too.
    (status,) = influxd.query("SELECT stale FROM advice_status")
    assert status["values"][0] == [START_S + 3600, 0]
    assert all(stale for _, stale in status["values"][1:])


def test_a_replay_names_a_meter_that_influxdb_lacks(influxd, keys):
    log(connect(influxd.url), 0, 1)
    with pytest.raises(twin.InputError, match="with --influx URL"):
        twin.replay(keys)
    with pytest.raises(twin.InputError, match=r"meters.back: .*`measurement`, `field` and `tags`"):
        twin.replay(keys, overrides={"meters.back.field": "t_back"}, influx=influxd.url)


def test_the_dashboard_is_what_its_script_writes(tmp_path):
    script = GRAFANA / "make_advice_dashboard.py"
    subprocess.run([sys.executable, script, tmp_path / "new.json"], check=True)
    stored = GRAFANA / "dashboards" / "plant" / "advice.json"
    assert (tmp_path / "new.json").read_text("utf-8") == stored.read_text("utf-8")


def read(url, keys, **meters):
    return read_once(url, twin.load(keys | {"meters": meters}), (START_S, START_S + 86_400)).meters


def test_samples_come_as_they_were_logged_however_many(influxd, keys, monkeypatch):
    """Of 12,000, one is a spike that no mean may hide. A switch is logged as true or false."""
    values = [999 if at == 7 else 80 + at % 3 for at in range(12_000)]
    lines = [
        f"source,name=plant t_supply_c={v} {START_S + 5 * at:.0f}" for at, v in enumerate(values)
    ]
    lines += [f"boiler,name=gas on={at > 0} {START_S + 60 * at:.0f}" for at in range(2)]
    assert connect(influxd.url).write("\n".join(lines)).written
    switch = {"kind": "boiler", "element": "gas", "variable": "on"}
    found = read(influxd.url, keys, sent=METERS["sent"], switch=switch)
    assert (list(found["sent"].values), found["switch"].values) == (values, (0, 1))
    monkeypatch.setattr("twin.influx.meters.MOST_SAMPLES", 5_000)
    assert list(read(influxd.url, keys, sent=METERS["sent"])["sent"].values) == values[::12]


def test_tags_that_fit_two_series_at_once_are_refused(influxd, keys):
    def write(device, *minutes):
        lines = (
            f"source,name=plant,device={device} t_supply_c=8{m} {START_S + 60 * m:.0f}"
            for m in minutes
        )
        connect(influxd.url).write("\n".join(lines))

    write("old", 0, 1)
    write("new", 2, 3)
    assert read(influxd.url, keys, sent=METERS["sent"])["sent"].values == (80, 81, 82, 83)
    write("old", 4)
    with pytest.raises(twin.InputError, match=r"'device' as 'old', 'new'. Narrow its `tags`"):
        read(influxd.url, keys, sent=METERS["sent"])


def test_reading_creates_no_database(influxd, keys, monkeypatch):
    monkeypatch.setenv("INFLUXDB_V2_BUCKET", "tiwn")
    with pytest.raises(twin.InputError, match=r"database not found.*INFLUXDB_V2_BUCKET"):
        twin.replay(keys, influx=influxd.url)
    assert "tiwn" not in str(influxd.query("SHOW DATABASES"))


def test_an_error_within_a_good_answer_is_not_waited_out(influxd, keys):
    server = connect(influxd.url)
    influxd.query("DROP DATABASE twin")
    with pytest.raises(twin.InputError, match="database not found"):
        Follower(lambda _: twin.load(keys), twin.load(keys), server, None, None).advise_next(
            START_S
        )


def test_a_server_that_opens_few_files_is_asked_in_pieces(influxd):
    """As InfluxDB 3 Core does, which cannot run here."""
    server, day_s = connect(influxd.url), 86_400
    server.write("\n".join(f"m v={day} {START_S + day * day_s:.0f}" for day in range(20)))
    query = server.query

    def limited(statement):
        first_s, last_s = map(int, re.findall(r"(\d+)s", statement))
        if last_s - first_s > 3 * day_s:
            raise QueryError(Answer(200, "Query would exceed file limit of 432 parquet files"))
        return query(statement)

    server.query = limited
    found = server.query_over("SELECT v FROM m WHERE", 0, START_S + 20 * day_s)
    assert [row[1] for part in found for row in part.rows] == list(range(20))
