"""Delivery to a server that fails half-way, or drops what it has accepted."""

import re
import time
from urllib.parse import unquote_plus

import pytest

import twin
from scenarios.errors import InputError
from tests.twin.influx.stores import Idle, arrived, push
from twin.influx import readback
from twin.influx.server import connect
from twin.influx.stream import Stream

START_S = 1736121600  # of the run, on 6 January 2025


@pytest.fixture
def brief_arrival(monkeypatch):
    monkeypatch.setattr(readback, "ARRIVAL_S", 0.1)


def hours_sent(gateway):
    ends_s = [int(line.split()[-1]) for line in gateway.accepted if line.startswith(b"kpi,")]
    gateway.accepted.clear()
    return [(end_s - START_S) // 3600 for end_s in ends_s]


@pytest.mark.parametrize("readable", [True, False])
def test_push_goes_on_where_it_stopped(gateway, folder, values, readable):
    gateway.readable, gateway.writes_left = readable, 3  # the check, and two hours
    assert push(folder, gateway).exit_code == 3
    assert hours_sent(gateway) == [1, 2]

    gateway.writes_left = 99
    pushed = push(folder, gateway)

    assert (pushed.exit_code, hours_sent(gateway)) == (0, [3, 4])
    assert "Sent 2 h of" in pushed.stdout
    assert "after 2 h sent earlier" in pushed.stdout
    assert arrived(gateway, folder) == values


def test_push_sends_again_just_the_hours_that_the_server_has_lost(gateway, folder, values):
    push(folder, gateway)
    gateway.accepted.clear()
    second_hour = f"time = {START_S + 3900}s"
    gateway.store.query(f"DELETE FROM consumer WHERE {second_hour}", gateway.bucket)

    assert push(folder, gateway).exit_code == 0

    assert hours_sent(gateway) == [2]
    assert arrived(gateway, folder) == values


def test_a_finished_delivery_that_cannot_be_read_back_is_repeated_whole(gateway, folder, caplog):
    gateway.readable = False
    for _ in range(2):
        assert push(folder, gateway).exit_code == 0
        assert hours_sent(gateway) == [1, 2, 3, 4]
    assert "cannot be read back (HTTP 401: this token may only write)" in caplog.text


def test_another_bucket_gets_the_whole_run(gateway, folder, monkeypatch):
    gateway.readable, gateway.writes_left = False, 3
    push(folder, gateway)
    gateway.writes_left = 99
    monkeypatch.setenv("INFLUXDB_V2_BUCKET", "another")
    push(folder, gateway)
    assert hours_sent(gateway) == [1, 2, 1, 2, 3, 4]


@pytest.mark.parametrize("damage", [b"", b"[1]", b'{"a": ', b"\xff\xfe", None])
def test_a_bookmark_that_is_damaged_or_cannot_be_written_loses_nothing(gateway, folder, damage):
    gateway.readable, file = False, folder / "influx.json"
    file.mkdir() if damage is None else file.write_bytes(damage)
    assert push(folder, gateway).exit_code == 0
    assert hours_sent(gateway) == [1, 2, 3, 4]


def test_hours_that_a_resumed_run_repeats_are_sent_again(gateway, switched_run, tmp_path):
    options = {"out": tmp_path, "resume": True, "influx": gateway.url}
    twin.run(switched_run.scenario, Idle, hours=1, **options)
    checkpoint = (tmp_path / "checkpoint.json").read_bytes()
    twin.run(switched_run.scenario, Idle, hours=2, **options)
    assert hours_sent(gateway) == [1, 2]

    (tmp_path / "checkpoint.json").write_bytes(checkpoint)  # as if killed before the second
    twin.run(switched_run.scenario, Idle, hours=2, **options)
    assert 2 in hours_sent(gateway)


@pytest.mark.parametrize("lag_queries", [0, 3])
def test_a_retention_that_drops_in_silence_is_found_before_the_run(gateway, tmp_path, lag_queries):
    gateway.keeps_from_s, gateway.lag_queries = time.time() - 30 * 86400, lag_queries
    with pytest.raises(InputError, match=r"took a point of \d{4}.*lengthen its retention"):
        twin.run("small", "heat-led", out=tmp_path / "run", influx=gateway.url)
    assert not (tmp_path / "run").exists()


def test_points_dropped_for_their_age_are_counted(gateway, folder, values, brief_arrival):
    server = connect(gateway.url)
    gateway.keeps_from_s = START_S + 5400

    problem = Stream(server, folder).close()

    lost = [
        key for key in values.keys() - arrived(gateway, folder) if key[0] not in ("kpi", "solve")
    ]
    assert (
        f"dropped {len(lost):,} values between 2025-01-06T00:00Z and 2025-01-06T02:00Z" in problem
    )
    gateway.keeps_from_s = 0
    gateway.accepted.clear()
    assert push(folder, gateway).exit_code == 0
    assert (hours_sent(gateway), arrived(gateway, folder)) == ([1, 2], values)


def test_one_dropped_series_of_the_plans_is_noticed(gateway, folder, brief_arrival):
    gateway.drops_lines_with = b"setpoint,kind=boiler,lead_s=10800,"
    pushed = push(folder, gateway)
    assert pushed.exit_code == 3
    assert "values between 2025-01-06T03:00Z and 2025-01-06T04:00Z" in pushed.stderr


def test_points_that_are_stored_late_are_waited_for(gateway, folder, values):
    gateway.lag_queries = 6
    assert push(folder, gateway).exit_code == 0
    assert arrived(gateway, folder) == values


def test_a_long_run_from_an_odd_second_is_read_back_in_few_short_queries(gateway, switched_run):
    odd = {"start": "2025-01-06T00:07:13Z", "series": {"fuel": [30] * 13}, "outages": None}
    scenario = twin.load(switched_run.scenario, odd)

    assert twin.run(scenario, Idle, hours=13, influx=gateway.url).delivered

    asked = [unquote_plus(request.path) for request in gateway.requests if "count" in request.path]
    periods_s = [re.search(r"time >= (\d+)s AND time < (\d+)s", query).groups() for query in asked]
    assert len(asked) == 2
    assert max(int(end) - int(start) for start, end in periods_s) <= 432 * 600


def test_points_that_expire_during_a_paced_run_are_not_lost(gateway, switched_run, monkeypatch):
    monkeypatch.setattr(readback, "LOOK_EVERY_S", 0)

    class Slow(Idle):
        def plan(self, measurements, forecast):
            if measurements.time.hour == 2:
                deadline = time.monotonic() + 30
                while not any(
                    line.endswith(b" %d" % (START_S + 3900)) for line in gateway.accepted
                ):
                    assert time.monotonic() < deadline
                    time.sleep(0.01)
                gateway.store.query(f"DELETE WHERE time < {START_S + 3600}s", gateway.bucket)
            return super().plan(measurements, forecast)

    assert twin.run(switched_run.scenario, Slow, influx=gateway.url).delivered
