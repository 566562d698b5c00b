"""Delivery to a server that limits size and rate, fails half-way, or drops what it accepted."""

import _thread
import shutil
import time
from collections import Counter

import pytest

import twin
from benchmarks.references.servers import Influxd
from scenarios.errors import InputError
from tests.twin.influx.stores import cli, in_influxdb, in_parquet
from twin.influx import readback, throttle
from twin.influx.points import lines
from twin.influx.server import Server, connect
from twin.influx.stream import Stream
from twin.results import chunks

START_S = 1736121600  # of the run, on 6 January 2025


class Idle(twin.Controller):
    def plan(self, measurements, forecast):
        return twin.Plan(time=forecast.values.index)


@pytest.fixture
def folder(switched_run, tmp_path):
    """Four hours that no server has seen."""
    ignored = shutil.ignore_patterns("influx.json", "report.html")
    return shutil.copytree(switched_run.path, tmp_path / "run", ignore=ignored)


@pytest.fixture(scope="module")
def values(switched_run):
    return in_parquet(switched_run.path)


@pytest.fixture
def brief_arrival(monkeypatch):
    monkeypatch.setattr(readback, "ARRIVAL_S", 0.1)


def push(folder, gateway):
    return cli("push", folder, "--influx", gateway.url)


def arrived(gateway, folder):
    found = in_influxdb(gateway.store, twin.open_run(folder).run_id, gateway.bucket)
    return {key: value for key, value in found.items() if key[0] != "outage"}


def hours_sent(gateway):
    ends_s = [int(line.split()[-1]) for line in gateway.accepted if line.startswith(b"kpi,")]
    gateway.accepted.clear()
    return [(end_s - START_S) // 3600 for end_s in ends_s]


def size_bytes(folder):
    run = twin.open_run(folder)
    return sum(len(line) for chunk in chunks(run) for line in lines(run.run_id, chunk))


def test_a_server_that_limits_size_and_rate_gets_every_point_once(gateway, awkward_run, caplog):
    gateway.request_max_bytes, gateway.quota_bytes = 20_000, 0.4 * size_bytes(awkward_run.path)

    assert push(awkward_run.path, gateway).exit_code == 0

    assert arrived(gateway, awkward_run.path) == in_parquet(awkward_run.path)
    assert len(set(gateway.accepted)) == len(gateway.accepted)
    statuses = Counter(gateway.statuses)
    assert 1 <= statuses[413] <= 4  # the size is learnt once, not at each batch
    assert (gateway.early_requests, "limits the rate" in caplog.text) == (0, True)
    assert "read back" not in caplog.text


def test_a_run_outlasts_a_pause_that_begins_at_its_end(gateway, switched_run):
    class UsesUpTheQuota(Idle):
        def plan(self, measurements, forecast):
            gateway.use_up_quota()
            return super().plan(measurements, forecast)

    gateway.quota_bytes, gateway.window_s = 1e9, 2
    result = twin.run(switched_run.scenario, UsesUpTheQuota, hours=1, influx=gateway.url)

    assert result.delivered
    assert gateway.early_requests == 0
    assert arrived(gateway, result.path) == in_parquet(result.path)


def test_a_request_larger_than_a_whole_quota_is_split(gateway):
    gateway.quota_bytes, gateway.window_s = 40, 0.001
    server = Server(gateway.url)
    sent = [f"size value={number} 1{number}" for number in range(4)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("twin.influx.server._retry_after_s", lambda _: 0.002)
        assert server.write("\n".join(sent)).written
    assert gateway.accepted == [line.encode() for line in sent]


def test_the_size_limit_of_a_real_server_is_kept(influxd, tmp_path, folder, values):
    with Influxd(tmp_path, request_max_bytes=4000) as store:
        assert cli("push", folder, "--influx", store.url).exit_code == 0
        assert in_influxdb(store, twin.open_run(folder).run_id).items() >= values.items()


def test_a_line_that_is_too_large_alone_is_reported_and_the_others_arrive(gateway):
    gateway.request_max_bytes = 10_000
    server = connect(gateway.url)

    answer = server.write(f'a x=1 1\nb x="{"y" * 10_000}" 1\nc x=1 1')

    assert answer.status == 413
    assert gateway.accepted[-2:] == [b"a x=1 1", b"c x=1 1"]


def test_a_pause_too_long_to_sit_out_ends_in_status_3(gateway, folder):
    gateway.quota_bytes, gateway.window_s = 200, 7200

    pushed = push(folder, gateway)

    assert pushed.exit_code == 3
    assert "it takes no more for 7" in pushed.stderr
    assert gateway.statuses.count(429) == 1


def test_ctrl_c_ends_a_pause_and_names_the_command_that_goes_on(gateway, folder, monkeypatch):
    gateway.quota_bytes, gateway.window_s = 200, 300
    monkeypatch.setattr(throttle.log, "warning", lambda *_: interrupt_once_closing())
    streams = []

    def interrupt_once_closing():
        while not (streams and streams[0]._closed_at):
            time.sleep(0.01)
        time.sleep(0.05)
        _thread.interrupt_main()

    streams.append(Stream(connect(gateway.url), folder))
    with pytest.raises(KeyboardInterrupt) as interrupt:
        streams[0].close()

    assert f"twin push {folder} --influx" in interrupt.value.__notes__[0]
    streams[0]._thread.join(30)
    assert not streams[0]._thread.is_alive()


def test_an_interrupted_run_sits_out_no_pause(gateway, folder):
    gateway.quota_bytes, gateway.window_s = 200, 20
    stream = Stream(connect(gateway.url), folder)
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt:
        assert "Complete it with: twin push" in stream.close()
    assert gateway.statuses.count(429) == 1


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
