"""What is checked before a run starts, and what becomes of secrets and of awkward text."""

import json
import logging
import threading
import time
from datetime import UTC, datetime
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import twin
from benchmarks.references.servers import free_port
from scenarios.errors import InputError
from twin.influx import throttle
from twin.influx.points import lines
from twin.influx.server import QueryError, Server, connect
from twin.results import Chunk, layout


@pytest.fixture
def canned():
    """A server that gives the answer a test sets, for what the real ones here never say."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            server.requests.append(self)
            status, body = server.answer
            self.send_response(status)
            self.send_header("X-Influxdb-Version", server.version)
            for name, value in server.headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.version, server.headers = [], "v2.7.12", {}
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_a_wrong_address_stops_the_run_before_its_folder_is_made(tmp_path):
    with pytest.raises(InputError, match=r"Connection refused.*Check that InfluxDB runs"):
        twin.run(
            "small", "heat-led", out=tmp_path / "run", influx=f"http://127.0.0.1:{free_port()}"
        )
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("token", ["", "operator:hunter-two"])
def test_a_wrong_login_is_named_as_the_cause(guarded_influxd, monkeypatch, token):
    monkeypatch.setenv("INFLUXDB_V2_TOKEN", token)
    with pytest.raises(InputError, match=r"401.*INFLUXDB_V2_TOKEN to user:password") as error:
        connect(guarded_influxd.url)
    assert "hunter" not in str(error.value)


def test_the_token_is_in_no_log_and_no_file(
    guarded_influxd, login, awkward_scenario, timetable, monkeypatch, tmp_path, caplog
):
    monkeypatch.setenv("INFLUXDB_V2_TOKEN", login)
    caplog.set_level(logging.DEBUG)

    result = twin.run(
        awkward_scenario, timetable, hours=1, out=tmp_path, influx=guarded_influxd.url
    )

    assert guarded_influxd.query("SELECT hours FROM kpi")[0]["values"][0][1] == 1
    password = login.partition(":")[2]
    ours = [
        record.getMessage()
        for record in caplog.records
        if "/query?q=SELECT" not in record.getMessage()
    ]
    assert "Grafana: http://localhost:3000/d/" in "".join(ours)
    assert password not in "".join(ours)
    assert (result.path / "report.html").exists()
    for file in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
        assert password.encode() not in file.read_bytes()


def test_a_retention_too_short_for_the_run_is_reported_at_once(influxd, monkeypatch):
    influxd.query("CREATE DATABASE brief WITH DURATION 1d NAME day")
    monkeypatch.setenv("INFLUXDB_V2_BUCKET", "brief/day")
    connect(influxd.url).close()
    with pytest.raises(InputError, match="lengthen its retention"):
        connect(influxd.url, datetime(2020, 1, 1, tzinfo=UTC))


def test_versions_2_and_3_get_organisation_bucket_and_token(canned, monkeypatch):
    for name, value in {"ORG": "a & b", "BUCKET": "热/x", "TOKEN": " t0ken==\n"}.items():
        monkeypatch.setenv(f"INFLUXDB_V2_{name}", value)
    canned.answer = 204, ""

    connect(f"{canned.url}/behind/proxy/").close()

    (request,) = canned.requests
    target = urlsplit(request.path)
    assert target.path == "/behind/proxy/api/v2/write"
    assert dict(parse_qsl(target.query)) == {"org": "a & b", "bucket": "热/x", "precision": "s"}
    assert request.headers["Authorization"] == "Token t0ken=="


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (
            401,
            json.dumps({"message": "bad token t0ken"}),
            r"bad token \*\*\*\).*V2_TOKEN to a token",
        ),
        (404, json.dumps({"message": "bucket not found"}), "Create the bucket, or set"),
        (200, "<html>Log in</html>", "a web page.*Check that InfluxDB runs"),
    ],
)
def test_refusals_name_their_mend(canned, monkeypatch, status, body, message):
    monkeypatch.setenv("INFLUXDB_V2_TOKEN", "t0ken")
    canned.answer = status, body
    with pytest.raises(InputError, match=message):
        connect(canned.url)


@pytest.fixture
def clock(monkeypatch):
    """Time that passes only in the throttle's pauses, and at once."""
    clock = SimpleNamespace(now_s=0.0)
    clock.monotonic = lambda: clock.now_s
    clock.sleep = lambda seconds: setattr(clock, "now_s", clock.now_s + max(seconds, 1e-6))
    monkeypatch.setattr(throttle, "time", clock)
    return clock


@pytest.mark.parametrize(
    ("status", "retry_after", "requests", "waited_s"),
    [
        (429, "300", 11, 10 * 300),
        (503, "7", 11, 10 * 7),
        (429, "in two minutes, as a date", 11, 10 * 120),
        (429, None, 11, 1 + 2 + 4 + 8 + 16 + 32 + 4 * 60),
        (429, "soon", 11, 303),
        (429, "0", 11, 303),
        (429, "86400", 1, 0),
    ],
)
def test_a_server_that_stays_busy_is_waited_for_as_it_asks_but_not_for_ever(
    canned, clock, status, retry_after, requests, waited_s
):
    canned.answer = status, ""
    if retry_after == "in two minutes, as a date":
        retry_after = formatdate(time.time() + 120.5, usegmt=True)
    canned.headers = {"Retry-After": retry_after} if retry_after else {}

    with pytest.raises(InputError, match="quota is used up"):
        connect(canned.url)

    assert len(canned.requests) == requests
    assert clock.now_s == pytest.approx(waited_s, rel=0.1)


def test_queries_and_writes_share_one_pause(canned, clock):
    canned.answer, canned.headers = (429, ""), {"Retry-After": "3600"}
    server = Server(canned.url)

    assert server.write("x y=1").busy
    with pytest.raises(QueryError, match="429"):
        server.query("SELECT y FROM x")
    assert len(canned.requests) == 1

    clock.now_s, canned.answer = 3599, (204, "")
    assert server.write("x y=1").written
    assert clock.now_s == pytest.approx(3600)


@pytest.mark.parametrize(
    "url",
    [
        "127.0.0.1:{}",
        "http://",
        "http://127.0.0.1:port",
        "http://me:t0ken@127.0.0.1:{}",
        "http://127.0.0.1:{}?p=t0ken",
    ],
)
def test_an_unusable_address_is_refused_and_not_repeated(canned, url):
    with pytest.raises(InputError, match="--influx takes") as error:
        connect(url.format(canned.server_port))
    assert "t0ken" not in str(error.value)
    assert not canned.requests


def test_a_token_that_no_header_can_hold_is_not_repeated(canned, monkeypatch):
    monkeypatch.setenv("INFLUXDB_V2_TOKEN", "t0\nken")
    with pytest.raises(InputError, match="line break") as error:
        connect(canned.url)
    assert "t0" not in str(error.value)


def read_back(influxd, name):
    time = pd.Timestamp("2025-01-06T00:00Z")
    rows = pa.Table.from_pylist(
        [{"time": time, "kind": "named", "name": name, "variable": "x", "value": 1.5}]
    )
    chunk = Chunk(time, rows, layout.PLANS_SCHEMA.empty_table(), {"hours": 1})
    run_id = name.encode().hex()
    server = connect(influxd.url)
    assert server.write("\n".join(lines(run_id, chunk))).written
    server.close()
    (series,) = influxd.query(f"SELECT x FROM named WHERE run = '{run_id}' GROUP BY \"name\"")
    assert series["values"] == [[time.timestamp(), 1.5]]
    return series["tags"]["name"]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.text("a ,=\"'#\\\n\t热", min_size=1, max_size=6))
@example("x\nkpi,run=forged hours=1")
@example("trailing\\")
@example("in\\side")
def test_any_name_arrives_as_one_tag_of_the_same_length(influxd, name):
    arrived = read_back(influxd, name)

    assert arrived.translate(str.maketrans("＼␊␉", "\\\n\t")) == name
    if name == "in\\side":
        assert arrived == name
