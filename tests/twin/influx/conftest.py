import os
import shutil

import pytest

from benchmarks.references.servers import Influxd, VictoriaMetrics


def _installed(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not on PATH; .ci/run shows how to unpack it")


@pytest.fixture(autouse=True)
def no_settings_of_the_user(monkeypatch):
    for name in list(os.environ):
        if name.startswith(("INFLUXDB_V2_", "TWIN_GRAFANA_")):
            monkeypatch.delenv(name)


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
def victoria(tmp_path):
    _installed("victoria-metrics")
    with VictoriaMetrics(tmp_path) as server:
        yield server
