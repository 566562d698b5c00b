"""A server's address, and what the environment says about reaching it."""

import base64
import os
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import ip_address, ip_network
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

from influxdb_client import InfluxDBClient

from scenarios.errors import InputError

TOKEN, ORG, BUCKET = "INFLUXDB_V2_TOKEN", "INFLUXDB_V2_ORG", "INFLUXDB_V2_BUCKET"
DEFAULT_NAME = "twin"


@dataclass(frozen=True)
class Proxy:
    url: str
    credentials: str = field(default="", repr=False)  # as `basic` gives them


def basic(login: str) -> str:
    """user:password as HTTP's Basic scheme sends it."""
    return base64.b64encode(login.encode()).decode()


def checked_url(url: str) -> str:
    # The address is not repeated in these messages, since it may hold a secret.
    if "@" in url or "?" in url:
        raise InputError(
            f"--influx takes a bare address: put the token or user:password in {TOKEN}"
        )
    if not _is_http(url.strip()):
        raise InputError("--influx takes an address such as http://localhost:8086")
    parts = urlsplit(url.strip())
    return f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}"


def checked_token() -> str:
    token = os.environ.get(TOKEN, "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"{TOKEN} holds a line break or a character beyond ASCII: copy it again")
    return token


def proxy_for(url: str) -> Proxy | None:
    """By HTTP_PROXY, HTTPS_PROXY, ALL_PROXY and NO_PROXY, or else the system's settings."""
    target, proxies = urlsplit(url), getproxies()
    host = target.hostname or ""
    scheme = target.scheme if target.scheme in proxies else "all"
    if scheme not in proxies or proxy_bypass(target.netloc):
        return None
    if _lies_in(host, proxies.get("no", "").split(",")):
        return None
    kind, _, rest = proxies[scheme].strip().rpartition("://")
    login, _, place = rest.rpartition("@")
    address = f"{kind or 'http'}://{place.rstrip('/')}"
    usable = _is_http(address)
    # To a proxy on another computer, localhost means that computer.
    if _is_local(host) and not (usable and _is_local(urlsplit(address).hostname or "")):
        return None
    if not usable:
        raise InputError(
            f"{scheme.upper()}_PROXY must be an address such as http://proxy:3128. "
            f"To reach InfluxDB without it, add {host} to NO_PROXY."
        )
    return Proxy(address, basic(unquote(login)))


def client(url: str, proxy: Proxy | None) -> InfluxDBClient:
    """The client with its usual variables for time-outs and certificates."""
    login = proxy and proxy.credentials
    headers = {"Proxy-Authorization": f"Basic {login}"} if login else None
    try:
        made = InfluxDBClient.from_env_properties(proxy=proxy and proxy.url, proxy_headers=headers)
    except ValueError:
        raise InputError("INFLUXDB_V2_TIMEOUT must be a whole number of milliseconds") from None
    made.api_client.configuration.host = url
    return made


def _is_http(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def _is_local(host: str) -> bool:
    return host == "localhost" or _lies_in(host, ["127.0.0.0/8", "::1"])


def _lies_in(host: str, networks: list[str]) -> bool:
    """NO_PROXY often holds ranges such as 10.0.0.0/8, which the standard library passes over."""
    for network in networks:
        with suppress(ValueError):
            if ip_address(host) in ip_network(network.strip(), strict=False):
                return True
    return False
