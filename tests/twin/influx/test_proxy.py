"""The usual proxy variables. Only addresses on loopback are ever contacted."""

import base64

import pytest

from benchmarks.references.servers import free_port
from scenarios.errors import InputError
from tests.twin.influx.stores import cli
from twin.influx.server import connect
from twin.influx.settings import proxy_for

PROXY = "http://proxy.example:3128"


@pytest.mark.parametrize("variable", ["HTTP_PROXY", "http_proxy", "ALL_PROXY"])
def test_writes_and_reads_go_through_the_proxy(gateway, switched_run, monkeypatch, variable):
    monkeypatch.setenv(variable, gateway.url.replace("//", "//me:p%40ss@"))
    url = f"http://127.0.0.1:{free_port()}"  # nothing listens here

    assert cli("push", switched_run.path, "--influx", url).exit_code == 0

    assert {request.path.partition("?")[0] for request in gateway.requests} == {
        f"{url}/api/v2/write",
        f"{url}/query",
    }
    logins = {request.headers["Proxy-Authorization"] for request in gateway.requests}
    assert logins == {f"Basic {base64.b64encode(b'me:p@ss').decode()}"}


def test_https_asks_for_a_tunnel_and_a_refusal_names_the_proxy_but_no_secret(gateway, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", gateway.url.replace("//", "//me:hunter2@"))
    monkeypatch.setenv("INFLUXDB_V2_TOKEN", "t0ken")
    place = f"127.0.0.1:{free_port()}"

    with pytest.raises(InputError, match=f"407.*the proxy {gateway.url}.*NO_PROXY") as error:
        connect(f"https://{place}")

    (request,) = gateway.requests
    assert (request.command, request.path) == ("CONNECT", place)
    assert "Proxy-Authorization" in request.headers
    assert "t0ken" not in str(request.headers)
    assert "hunter2" not in str(error.value)


def test_no_proxy_leads_past_it(gateway, influxd, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", gateway.url)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    connect(influxd.url).close()
    assert not gateway.requests


@pytest.mark.parametrize(
    ("url", "variables", "expected"),
    [
        ("http://db.example:8086", {"HTTP_PROXY": "proxy.example:3128/"}, PROXY),
        ("http://db.example:8086", {"HTTPS_PROXY": PROXY}, None),
        ("https://db.example", {"HTTPS_PROXY": PROXY, "ALL_PROXY": "other.example"}, PROXY),
        ("http://db.example:8086", {"ALL_PROXY": PROXY, "NO_PROXY": "a, .example"}, None),
        ("http://db.example:8086", {"ALL_PROXY": PROXY, "NO_PROXY": "db.example:8086"}, None),
        ("http://db.example:8086", {"ALL_PROXY": PROXY, "NO_PROXY": "b.example"}, PROXY),
        ("http://db.example:8086", {"ALL_PROXY": PROXY, "no_proxy": "*"}, None),
        ("http://192.0.2.7:8086", {"ALL_PROXY": PROXY, "NO_PROXY": "a, 192.0.2.0/24"}, None),
        ("http://192.0.2.7:8086", {"ALL_PROXY": PROXY, "NO_PROXY": "192.0.2.8/29"}, PROXY),
        ("http://localhost:8086", {"HTTP_PROXY": PROXY}, None),
        ("http://[::1]:8086", {"HTTP_PROXY": PROXY}, None),
        ("http://127.0.0.1:8086", {"ALL_PROXY": "socks5://127.0.0.1:1080"}, None),
    ],
)
def test_which_proxy_is_chosen(monkeypatch, url, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    chosen = proxy_for(url)
    assert (chosen and chosen.url) == expected


@pytest.mark.parametrize("address", ["socks5://me:hunter2@proxy.example", "http://me:hunter2@:x"])
def test_an_unusable_proxy_is_named_and_not_repeated(monkeypatch, address):
    monkeypatch.setenv("ALL_PROXY", address)
    with pytest.raises(InputError, match=r"ALL_PROXY must be.*db.example to NO_PROXY") as error:
        proxy_for("http://db.example")
    assert "hunter2" not in str(error.value)
