import os
import shutil
import uuid

import pytest

from benchmarks.references.gateway import Gateway
from benchmarks.references.servers import Influxd, VictoriaMetrics
from tests.twin.influx.stores import in_parquet
from twin.influx import readback, stream


def _installed(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not on PATH; .ci/run shows how to unpack it")


@pytest.fixture(autouse=True)
def no_settings_of_the_user(monkeypatch):
    for name in list(os.environ):
        if name.startswith(("INFLUXDB_V2_", "TWIN_GRAFANA_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(stream, "RETRY_S", 0.05)
    monkeypatch.setattr(stream, "CLOSING_GRACE_S", 0.3)
    monkeypatch.setattr(readback, "POLL_S", 0.01)


@pytest.fixture(scope="session")
def influxd(tmp_path_factory):
    _installed("influxd")
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture
def own_influxd(tmp_path_factory):
    """One that the test may stop."""
    _installed("influxd")
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture(scope="session")
def login():
    return "operator:s3cret-9f27c1"


@pytest.fixture(scope="session")
def guarded_influxd(tmp_path_factory, login):
    _installed("influxd")
    with Influxd(tmp_path_factory.mktemp("influxd"), login) as server:
        yield server


@pytest.fixture
def gateway(influxd, monkeypatch):
    """Each has an empty bucket, named `gateway.bucket`."""
    with Gateway(influxd) as server:
        server.bucket = uuid.uuid4().hex
        influxd.query(f'CREATE DATABASE "{server.bucket}"')
        monkeypatch.setenv("INFLUXDB_V2_BUCKET", server.bucket)
        yield server


@pytest.fixture
def victoria(tmp_path):
    _installed("victoria-metrics")
    with VictoriaMetrics(tmp_path) as server:
        yield server


@pytest.fixture
def folder(switched_run, tmp_path):
    """Four hours that no server has seen."""
    ignored = shutil.ignore_patterns("influx.json", "report.html")
    return shutil.copytree(switched_run.path, tmp_path / "run", ignore=ignored)


@pytest.fixture(scope="module")
def values(switched_run):
    return in_parquet(switched_run.path)
