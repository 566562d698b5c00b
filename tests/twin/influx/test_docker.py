"""All of the compose stack that can be tried without a Docker engine."""

import json
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import twin
from twin.influx.server import connect
from twin.influx.stream import HOME_DASHBOARD, Stream

DOCKER = Path(__file__).parents[3] / "docker"
DASHBOARDS = sorted((DOCKER / "grafana" / "dashboards").glob("*.json"))
SERVICES = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]


EXTRAS = {
    "batteries.cells": {"bus": "B1", "capacity_mwh": 8, "charge_max_mw": 4, "discharge_max_mw": 4},
    "coolers.fans": {"node": "N1", "q_max_mw": 4},
    "grid.loads.works": {"bus": "B1", "p_mw": 1, "shift": {"share": 0.2, "within_hours": 2}},
    "boilers.gas": {"node": "N1", "q_max_mw": 1, "by_return": [{"t_c": 40, "factor": 0.9}]},
}


def read(dashboard):
    return json.loads(dashboard.read_text(encoding="utf-8"))


def command_line(service):
    """As Compose reads it, with no variable set."""
    words = [*SERVICES[service]["entrypoint"], *SERVICES[service]["command"]]
    return [re.sub(r"\$\{\w+:-(\w+)\}", r"\1", word).replace("$$", "$") for word in words]


@pytest.fixture(scope="module")
def small_run(influxd):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INFLUXDB_V2_BUCKET", "dashboards")
        return twin.run("small", "heat-led", hours=2, influx=influxd.url, overrides=EXTRAS)


@pytest.fixture(scope="module")
def switched_points(influxd, switched_run):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INFLUXDB_V2_BUCKET", "switched")
        assert Stream(connect(influxd.url), switched_run.path).close() is None

    def query(text):
        return influxd.query(as_grafana_sends(text, switched_run), "switched")

    return query


def as_grafana_sends(query, run):
    from_ms = round(1000 * run.scenario.start.timestamp())
    to_ms = from_ms + 3_600_000 * run.scenario.hours
    values = {
        "$timeFilter": f"time >= {from_ms}ms and time <= {to_ms}ms",
        "$__interval": "2m",
        "$run": run.run_id,
        "$lead": "3600",
    }
    for name, value in values.items():
        query = query.replace(name, value)
    return query


@pytest.mark.parametrize("dashboard", DASHBOARDS, ids=lambda path: path.stem)
def test_every_query_of_every_panel_finds_rows(influxd, small_run, switched_points, dashboard):
    content = read(dashboard)
    queries = [target["query"] for panel in content["panels"] for target in panel["targets"]]
    assert len(queries) >= 10
    for query in queries:
        found = influxd.query(as_grafana_sends(query, small_run), "dashboards")
        found = found or switched_points(query)
        assert found, query
        for series in found:
            columns = zip(*series["values"], strict=True)
            assert all(any(value is not None for value in column) for column in columns), query
    selector = content["templating"]["list"][0]
    (runs,) = influxd.query(as_grafana_sends(selector["query"], small_run), "dashboards")
    assert runs["values"] == [["run", small_run.run_id]]


@pytest.mark.parametrize("dashboard", DASHBOARDS, ids=lambda path: path.stem)
def test_no_query_reaches_beyond_the_time_range(dashboard):
    """InfluxDB 3 Core refuses a query over more than 432 files, of ten minutes each."""
    content = read(dashboard)
    selectors = [item for item in content["templating"]["list"] if item["type"] == "query"]
    targets = [target for panel in content["panels"] for target in panel["targets"]]
    for item in selectors + targets:
        assert "$timeFilter" in item["query"]
    assert {selector["refresh"] for selector in selectors} == {2}  # when the range changes


def test_the_power_stack_sums_each_kind(influxd, small_run):
    panels = read(DOCKER / "grafana" / "dashboards" / "operations.json")["panels"]
    stack = next(panel for panel in panels if panel["title"] == "Production and curtailment")

    found = influxd.query(as_grafana_sends(stack["targets"][0]["query"], small_run), "dashboards")

    assert {series["name"] for series in found} == {"battery", "chp", "generator", "renewable"}
    for series in found:
        total_mw = small_run.series(series["name"], "p_mw").sum(axis=1)
        assert [value for _, value in series["values"]] == pytest.approx(list(total_mw))


def test_the_panels_show_when_a_unit_ran_and_what_was_out(switched_points, switched_run):
    panels = read(DOCKER / "grafana" / "dashboards" / "operations.json")["panels"]
    targets = {panel["title"]: panel["targets"] for panel in panels}

    def minutes(title, target):
        (series,) = switched_points(targets[title][target]["query"])
        start_s = switched_run.scenario.start.timestamp()
        return [10 * ((time - start_s) // 600) for time, value in series["values"] if value]

    assert set(minutes("Units on", 0)) == {*range(0, 60, 10), 150, 160, 170}
    assert set(minutes("Units on", 1)) == {*range(0, 60, 10), *range(120, 180, 10)}
    assert minutes("Starts", 0) == [0, 150]
    assert set(minutes("Outages", 0)) == set(range(180, 240, 10))
    assert minutes("Outages", 1) == [30, 30, 40]


def test_the_dashboards_are_those_that_their_script_writes(tmp_path):
    runpy.run_path(str(DOCKER / "grafana" / "make_dashboards.py"))["main"](tmp_path)
    assert [read(file) for file in sorted(tmp_path.iterdir())] == [read(d) for d in DASHBOARDS]


def test_the_dashboards_name_the_provisioned_data_source():
    file = DOCKER / "grafana" / "provisioning" / "datasources" / "influxdb.yaml"
    (source,) = yaml.safe_load(file.read_text())["datasources"]
    used = {panel["datasource"]["uid"] for path in DASHBOARDS for panel in read(path)["panels"]}
    assert used == {source["uid"]}
    assert HOME_DASHBOARD in [read(path)["uid"] for path in DASHBOARDS]
    bucket = SERVICES["influxdb"]["environment"]["DOCKER_INFLUXDB_INIT_BUCKET"]
    assert source["jsonData"]["dbName"] == bucket
    assert SERVICES["twin"]["environment"]["INFLUXDB_V2_BUCKET"] == bucket


def test_the_compose_file_follows_its_schema():
    check = ["-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([sys.executable, *check, DOCKER / "compose.yaml"], check=True)


def test_images_are_pinned_ports_are_local_and_mounted_folders_exist():
    for service in SERVICES.values():
        assert "build" in service or re.search(r":\d+\.\d+\.\d+$", service["image"])
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert "ports" not in service or "healthcheck" in service
        for volume in service["volumes"]:
            assert not volume.startswith(".") or (DOCKER / volume.partition(":")[0]).is_dir()


def test_secrets_are_drawn_once_and_differ(tmp_path):
    def draw():
        subprocess.run(command_line("secrets"), cwd=tmp_path, check=True)
        return {file.name: file.read_text() for file in tmp_path.iterdir()}

    secrets = draw()

    assert set(secrets) == set(re.findall(r"/secrets/([\w-]+)", json.dumps(SERVICES)))
    assert len(set(secrets.values())) == 3
    assert all(re.fullmatch("[0-9a-f]{48}", secret) for secret in secrets.values())
    assert draw() == secrets


def test_the_twin_service_streams_at_the_present_time(guarded_influxd, login, tmp_path):
    (tmp_path / "influxdb-token").write_text(login)
    words = [
        word.replace("/secrets", str(tmp_path)).replace("http://influxdb:8086", guarded_influxd.url)
        for word in command_line("twin")
    ]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "INFLUXDB_V2_BUCKET": "compose"}

    quicker = ["--hours=1", "--pace=3600", "--controller=heat-led"]
    subprocess.run([*words, *quicker], cwd=tmp_path, env=environment, check=True)

    query = "SELECT count(p_mw) FROM chp WHERE time > now() - 10m AND time < now() + 1h"
    assert guarded_influxd.query(query, "compose")[0]["values"][0][1] == 12
