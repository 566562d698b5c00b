"""Real database servers on loopback, for the streaming benchmark and the tests."""

import json
import socket
import subprocess
import time
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlencode

import urllib3

START_TIMEOUT_S = 60

_INFLUXD_CONFIG = """
reporting-enabled = false
bind-address = "127.0.0.1:{backup_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
auth-enabled = {auth}
log-enabled = false
max-body-size = {request_max_bytes}
"""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class LocalServer:
    """Runs within a `with` block. It keeps its port and its data when stopped and started."""

    def __init__(self, folder: Path, port: int, command: list[str]) -> None:
        self.url = f"http://127.0.0.1:{port}"
        self._log = folder / "server.log"
        self._command = command
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log)
        deadline = time.monotonic() + START_TIMEOUT_S
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                self.request("GET", "/ping")
                return
            except urllib3.exceptions.HTTPError:
                time.sleep(0.02)
        self.stop()
        raise RuntimeError(f"{self._command[0]} did not start:\n{self._log.read_text()}")

    def stop(self) -> None:
        """Without warning, as in a crash."""
        if self.process:
            self.process.kill()
            self.process.wait()

    def request(self, method: str, path: str, query: dict[str, str] | None = None) -> bytes:
        url = f"{self.url}{path}?{urlencode(query or {})}"
        return urllib3.request(method, url, retries=False, timeout=30).data


class Influxd(LocalServer):
    """InfluxDB 1.x. With a `login` of user:password it demands one."""

    def __init__(self, folder: Path, login: str = "", request_max_bytes: int = 25_000_000) -> None:
        port, config = free_port(), folder / "influxd.conf"
        settings = {"folder": folder, "port": port, "auth": json.dumps(bool(login))}
        settings["request_max_bytes"] = request_max_bytes
        config.write_text(_INFLUXD_CONFIG.format(backup_port=free_port(), **settings))
        super().__init__(folder, port, ["influxd", "-config", str(config)])
        self._user, _, self._password = login.partition(":")

    def __enter__(self) -> Self:
        super().__enter__()
        if self._user:
            self.query(
                f"CREATE USER {self._user} WITH PASSWORD '{self._password}' WITH ALL PRIVILEGES"
            )
        return self

    def query(self, influxql: str, database: str = "twin") -> list[dict[str, Any]]:
        """The series that a statement gives, with times in seconds."""
        query = {"q": influxql, "db": database, "epoch": "s", "u": self._user, "p": self._password}
        answer = json.loads(self.request("POST", "/query", query))
        result = answer.get("results", [answer])[0]
        if "error" in result:
            raise RuntimeError(f"{influxql}: {result['error']}")
        return result.get("series", [])


class VictoriaMetrics(LocalServer):
    """Takes InfluxDB 2's /api/v2/write. With a `login` of user:password it demands one."""

    def __init__(self, folder: Path, login: str = "") -> None:
        port = free_port()
        command = [
            "victoria-metrics",
            f"-httpListenAddr=127.0.0.1:{port}",
            f"-storageDataPath={folder / 'data'}",
            "-retentionPeriod=100y",
        ]
        if login:
            user, _, password = login.partition(":")
            command += [f"-httpAuth.username={user}", f"-httpAuth.password={password}"]
        super().__init__(folder, port, command)

    def export(self, selector: str) -> list[dict[str, Any]]:
        self.request("GET", "/internal/force_flush")
        lines = self.request("GET", "/api/v1/export", {"match[]": selector, "start": "0"})
        return [json.loads(line) for line in lines.splitlines()]
