"""A stand-in for InfluxDB Cloud on loopback: its documented limits, in front of a real influxd.

It also serves as an HTTP proxy, since it passes every request to that one server.
"""

import json
import math
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from typing import Self
from urllib.parse import parse_qsl, urlencode, urlsplit

import urllib3

from benchmarks.references.servers import Influxd

Reply = tuple[int, dict[str, str], bytes]


@dataclass
class Gateway:
    """Runs within a `with` block. Its limits may be changed meanwhile."""

    store: Influxd
    request_max_bytes: float = math.inf  # beyond it: 413
    quota_bytes: float = math.inf  # a window; beyond it: 429 until the window ends
    window_s: float = 1
    writes_left: float = math.inf  # then: 503
    keeps_from_s: float = -math.inf  # older points are accepted, and dropped
    drops_lines_with: bytes | None = None  # likewise, as if beyond the limit of series
    lag_queries: int = 0  # how many queries pass before an accepted write is stored
    readable: bool = True

    statuses: list[int] = field(default_factory=list)
    accepted: list[bytes] = field(default_factory=list)  # the lines
    requests: list[BaseHTTPRequestHandler] = field(default_factory=list)
    early_requests: int = 0  # that came before a Retry-After was over

    def __enter__(self) -> Self:
        self._window_end = self._pause_end = self._used_bytes = 0.0
        self._queued: list[tuple[int, str, bytes]] = []
        self._queries = 0
        gateway = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                status, headers, content = gateway._reply(self, body)
                gateway.statuses.append(status)
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(content)

            do_GET = do_CONNECT = do_POST

            def log_message(self, *_: object) -> None:
                pass

        self._http = HTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._http.server_port}"
        Thread(target=self._http.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._http.shutdown()
        self._http.server_close()

    def use_up_quota(self) -> None:
        """As another writer would, at the start of a window."""
        self._window_end, self._used_bytes = time.monotonic() + self.window_s, self.quota_bytes

    def _reply(self, request: BaseHTTPRequestHandler, body: bytes) -> Reply:
        self.requests.append(request)
        self.early_requests += time.monotonic() < self._pause_end
        if request.command == "CONNECT":
            return _refusal(407, "no tunnel")
        target = urlsplit(request.path)
        if target.path == "/api/v2/write":
            return self._write(dict(parse_qsl(target.query))["bucket"], body)
        if not self.readable:
            return _refusal(401, "this token may only write")
        self._queries += 1
        self._store_what_is_due()
        return 200, {}, self.store.request("GET", "/query", dict(parse_qsl(target.query)))

    def _write(self, bucket: str, body: bytes) -> Reply:
        now = time.monotonic()
        if now >= self._window_end:
            self._window_end, self._used_bytes = now + self.window_s, 0
        if self.writes_left <= 0:
            return _refusal(503, "down for maintenance")
        if len(body) > self.request_max_bytes:
            return _refusal(413, "request too large")
        if self._used_bytes + len(body) > self.quota_bytes:
            pause_s = math.ceil(self._window_end - now)
            self._pause_end = now + pause_s
            return _refusal(429, "over quota", {"Retry-After": str(pause_s)})
        self._used_bytes += len(body)
        self.writes_left -= 1
        lines = body.split(b"\n")
        self.accepted += lines
        kept = b"\n".join(filter(self._keeps, lines))
        self._queued.append((self._queries + self.lag_queries, bucket, kept))
        self._store_what_is_due()
        return 204, {}, b""

    def _keeps(self, line: bytes) -> bool:
        unwanted = self.drops_lines_with is not None and self.drops_lines_with in line
        return int(line.rpartition(b" ")[2]) >= self.keeps_from_s and not unwanted

    def _store_what_is_due(self) -> None:
        while self._queued and self._queued[0][0] <= self._queries:
            _, bucket, lines = self._queued.pop(0)
            url = f"{self.store.url}/write?{urlencode({'db': bucket, 'precision': 's'})}"
            urllib3.request("POST", url, body=lines, retries=False, timeout=30)


def _refusal(status: int, message: str, headers: dict[str, str] | None = None) -> Reply:
    return status, headers or {}, json.dumps({"message": message}).encode()
