"""Reading from a real server."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from twin.influx.influxql import Series, identifier, literal, series_in
from twin.influx.server import NO_ANSWER, QueryError, connect


@pytest.fixture(scope="module")
def server(influxd):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INFLUXDB_V2_BUCKET", 'met"ers')
        server = connect(influxd.url)
    yield server
    server.close()


def test_a_query_gives_each_series_with_times_in_seconds(server):
    assert server.write("flow,at=east m=1.5 600\nflow,at=east m=2 1200\nflow,at=west m=3 0").written

    assert server.query("SELECT m FROM flow GROUP BY at") == [
        Series("flow", {"at": "east"}, ["time", "m"], [[600, 1.5], [1200, 2]]),
        Series("flow", {"at": "west"}, ["time", "m"], [[0, 3]]),
    ]
    assert server.query("SELECT unknown FROM flow") == []


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.text("a ;'\"\\\n$/-热", min_size=1, max_size=8))
@example("' OR 'a' = 'a")
@example("ends in \\")
def test_any_text_stays_one_name_or_one_value(server, text):
    stored = text.replace("\\", "\\\\").replace('"', '\\"')
    assert server.write(f'note said="{stored}" 1\nnote said="other" 2').written

    (found,) = server.query(
        f"SELECT said AS {identifier(text)} FROM note WHERE said = {literal(text)}"
    )

    assert (found.columns, found.rows) == (["time", text], [[1, text]])


def test_another_bucket_and_its_policy_are_read_with_a_login(guarded_influxd, login, monkeypatch):
    guarded_influxd.query("CREATE DATABASE plant")
    guarded_influxd.query("CREATE RETENTION POLICY raw ON plant DURATION INF REPLICATION 1")
    monkeypatch.setenv("INFLUXDB_V2_TOKEN", login)
    monkeypatch.setenv("INFLUXDB_V2_BUCKET", "plant/raw")
    server = connect(guarded_influxd.url)

    assert server.query("SELECT value FROM twin_check")
    assert not server.query("SELECT value FROM twin_check", "plant")
    server.close()


@pytest.mark.parametrize(
    ("statement", "bucket", "cause"),
    [("SELECT", None, "400: error parsing"), ("SELECT m FROM flow", "nil", "database not found")],
)
def test_a_query_that_fails_names_the_cause(server, statement, bucket, cause):
    with pytest.raises(QueryError, match=cause):
        server.query(statement, bucket)


def test_a_server_that_is_away_is_told_from_one_that_refuses(own_influxd):
    server = connect(own_influxd.url)
    own_influxd.stop()
    with pytest.raises(QueryError, match="Connection refused") as error:
        server.query("SELECT value FROM twin_check")
    assert error.value.answer.status == NO_ANSWER


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b'{"results":[{"series":[{"columns":["time"],"partial":true}]}]}', "cut the result short"),
        (b"<html>Log in</html>", "no InfluxQL result"),
        (b"[]", "no InfluxQL result"),
    ],
)
def test_half_a_result_or_none_does_not_pass_for_one(body, cause):
    with pytest.raises(ValueError, match=cause):
        series_in(body)
