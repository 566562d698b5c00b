"""Delivery to a server that limits size and rate."""

import _thread
import time
from collections import Counter

import pytest

import twin
from benchmarks.references.servers import Influxd
from tests.twin.influx.stores import Idle, arrived, cli, in_influxdb, in_parquet, push
from twin.influx import throttle
from twin.influx.points import lines
from twin.influx.server import Server, connect
from twin.influx.stream import Stream
from twin.results import chunks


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
