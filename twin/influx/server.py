"""One InfluxDB server of version 1, 2 or 3, written to and queried synchronously.

The client's own batching is not used: it only logs what it loses, and cannot reach 1.x before 1.8.
"""

import logging
import math
import os
import re
import time
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from http import HTTPStatus

import urllib3
from influxdb_client.rest import ApiException

from scenarios.errors import InputError
from twin.influx import settings
from twin.influx.answer import NO_ANSWER, Answer, message_in
from twin.influx.influxql import Series, identifier, series_in
from twin.influx.settings import BUCKET, DEFAULT_NAME, ORG, TOKEN
from twin.influx.throttle import Throttle

SHORTEST_RETENTION_S = 3600  # that InfluxDB allows
PROBE_WAIT_S = 3.0
_TOO_OLD = "The bucket does not keep points as old as the run: lengthen its retention."
_FILE_LIMIT = re.compile(r"(?i)file.limit|parquet files")
_PIECE_S, _MOST_PIECES = 2 * 86_400, 15
_MESSAGE_BYTES = 100_000  # a longer body is a result, not a message

log = logging.getLogger("twin")


class QueryError(ConnectionError):
    """A query gave no result. The answer's status is NO_ANSWER if the server is away."""

    def __init__(self, answer: Answer) -> None:
        super().__init__(str(answer))
        self.answer = answer


class Server:
    """Use `connect`, which finds the route that the server speaks.

    Writes and queries keep to the server's limits of rate and size, so they may take minutes.
    """

    def __init__(self, url: str) -> None:
        self.url = settings.checked_url(url)
        self.bucket = os.environ.get(BUCKET) or DEFAULT_NAME
        self.org = os.environ.get(ORG) or DEFAULT_NAME
        self.proxy = settings.proxy_for(self.url)
        self._token = settings.checked_token()
        self._client = settings.client(self.url, self.proxy)
        self._authorise("Token", self._token)
        self._route = "/api/v2/write", {"org": self.org, "bucket": self.bucket}
        self._throttle = Throttle()
        self._request_max_bytes = math.inf

    def use_version_1(self) -> None:
        """Write to /write, with the token as user:password and the bucket as database/policy."""
        database, _, policy = self.bucket.partition("/")
        self._route = "/write", {"db": database, "rp": policy}
        self._authorise("Basic", settings.basic(self._token))

    def create_database(self) -> None:
        """Only for 1.x. Whether it worked shows at the next write."""
        database = self._route[1]["db"]
        if self._ask("POST", {"q": f"CREATE DATABASE {identifier(database)}"}).status == 200:
            log.info("Created the database %s at %s.", database, self.url)

    def write(self, lines: str) -> Answer:
        """Send the lines, in as many requests as it takes. The answer is the worst of them."""
        path, query = self._route
        pieces, rejection = [lines.encode(errors="replace")], None
        while pieces:
            piece = pieces.pop()
            if len(piece) > self._request_max_bytes and b"\n" in piece:
                pieces += reversed(_halves(piece))
                continue
            answer = self._request("POST", path, query | {"precision": "s"}, piece)
            if answer.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE and b"\n" in piece:
                self._request_max_bytes = 0.75 * len(piece)
                pieces.append(piece)
            elif answer.busy and self._throttle.patient:
                # What is refused again after a pause may be more than a whole window's quota.
                pieces += reversed(_halves(piece)) if self._throttle.refusals > 1 else [piece]
            elif answer.rejected:
                rejection = rejection or answer
            elif not answer.written:
                return answer
        return rejection or answer

    def query(self, statement: str, bucket: str | None = None) -> list[Series]:
        """The result of an InfluxQL statement, by default in the bucket that is written to.

        Pass users' text through `influxql.identifier` or `influxql.literal`. Raises QueryError.
        """
        # Versions 2 and 3 also know the bucket a/b as database a with policy b.
        database, _, policy = (bucket or self.bucket).partition("/")
        query = {"q": statement, "db": database, "epoch": "s", "chunked": "true"}
        answer = self._ask("GET", query | ({"rp": policy} if policy else {}))
        if answer.status != HTTPStatus.OK:
            raise QueryError(answer)
        try:
            return series_in(answer.body)
        except ValueError as error:
            raise QueryError(replace(answer, text=self._shown(str(error)))) from None

    def query_over(
        self, statement: str, first_s: float, last_s: float, end: str = ""
    ) -> list[Series]:
        """The statement stops where a condition on time goes, and `end` follows that.

        InfluxDB 3 Core opens few files for one query. It is then asked piece by piece, and for no
        more than the last weeks.
        """
        try:
            return self.query(f"{statement} time >= {first_s:.0f}s AND time <= {last_s:.0f}s {end}")
        except QueryError as error:
            if not _FILE_LIMIT.search(error.answer.text) or last_s - first_s <= _PIECE_S:
                raise
        starts_s = range(
            round(max(first_s, last_s - _MOST_PIECES * _PIECE_S)), round(last_s) + 1, _PIECE_S
        )
        pieces = ((start_s, min(start_s + _PIECE_S - 1, last_s)) for start_s in starts_s)
        return [series for piece in pieces for series in self.query_over(statement, *piece, end)]

    def stop_waiting(self) -> None:
        """Sit out no more pauses, nor the one that another thread is in."""
        self._throttle.abandoned = True

    def close(self) -> None:
        self._client.api_client.rest_client.pool_manager.clear()

    def _authorise(self, scheme: str, credentials: str) -> None:
        self._credentials = credentials
        headers = self._client.api_client.default_headers
        headers.pop("Authorization", None)
        if credentials:
            headers["Authorization"] = f"{scheme} {credentials}"

    def _ask(self, method: str, query: dict[str, str]) -> Answer:
        answer = self._request(method, "/query", query)
        while answer.busy and self._throttle.patient:
            answer = self._request(method, "/query", query)
        return answer

    def _request(self, method: str, path: str, query: dict[str, str], body: bytes = b"") -> Answer:
        if refusal := self._throttle.wait():
            return refusal
        try:
            response = self._client.api_client.call_api(
                path,
                method,
                query_params=list(query.items()),
                header_params={"Content-Type": "text/plain; charset=utf-8"},
                body=body,
                _preload_content=False,
                _return_http_data_only=True,
            )
            answer = self._answer(response.status, response.data, response.headers)
        except ApiException as error:
            answer = self._answer(error.status, error.body or error.reason, error.headers)
        except (urllib3.exceptions.HTTPError, OSError) as error:
            answer = self._answer(NO_ANSWER, _root_cause(error), None)
        self._throttle.note(answer)
        return answer

    def _answer(
        self, status: int, body: str | bytes, headers: urllib3.HTTPHeaderDict | None
    ) -> Answer:
        body = body.encode(errors="replace") if isinstance(body, str) else body
        headers = headers or urllib3.HTTPHeaderDict()
        text = self._shown(message_in(body[:_MESSAGE_BYTES]))
        version = headers.get("X-Influxdb-Version", "").removeprefix("v")
        return Answer(status, text, version, _retry_after_s(headers), body)

    def _shown(self, text: str) -> str:
        secrets = self._token, self._credentials, self.proxy.credentials if self.proxy else ""
        for secret in filter(None, secrets):
            text = text.replace(secret, "***")
        return " ".join(text.split())[:300]


def connect(url: str, start: datetime | None = None) -> Server:
    """A server that has just taken a point dated `start`, or an InputError that says why not."""
    server, now_s = Server(url), round(time.time())
    start_s = round(start.timestamp()) if start else now_s
    may_be_too_old = now_s - start_s > SHORTEST_RETENTION_S
    # Only a write proves the token and the bucket on every version.
    times_s = [start_s, now_s] if may_be_too_old else [start_s]
    probe = "\n".join(f"twin_check value={now_s} {time_s}" for time_s in times_s)
    answer = server.write(probe)
    if not answer.written and answer.version.startswith("1."):
        server.use_version_1()
        answer = server.write(probe)
        if answer.status == HTTPStatus.NOT_FOUND:
            server.create_database()
            answer = server.write(probe)
    if not answer.written:
        server.close()
        raise InputError(f"cannot write to {server.url} ({answer}). {_mend(server, answer)}")
    if may_be_too_old and _dropped_for_age(server, start_s, now_s):
        server.close()
        raise InputError(f"{server.url} took a point of {start:%Y-%m-%d} and lost it. {_TOO_OLD}")
    return server


def connect_to_read(url: str) -> Server:
    """It writes nothing, and creates nothing."""
    server = Server(url)
    for is_last_try in (False, True):
        try:
            server.query('SELECT "value" FROM "twin_check" WHERE time > now()')
            break
        except QueryError as error:
            if not is_last_try and error.answer.version.startswith("1."):
                server.use_version_1()
                continue
            server.close()
            mend = _mend(server, error.answer).replace("write to", "read")
            raise InputError(f"cannot read from {server.url} ({error}). {mend}") from None
    return server


def _dropped_for_age(server: Server, start_s: int, now_s: int) -> bool:
    """InfluxDB Cloud and 3 accept what their retention drops, and Cloud stores with a delay.

    So the old probe counts as lost only once the new one, which was sent after it, has arrived.
    """

    def holds(time_s: int) -> bool:
        moment = f"time >= {time_s}s AND time < {time_s + 1}s"
        found = server.query(f'SELECT "value" FROM "twin_check" WHERE {moment}')
        return any(row[-1] == now_s for series in found for row in series.rows)

    deadline = time.monotonic() + PROBE_WAIT_S
    with suppress(QueryError):  # the end of the delivery says that nothing could be read
        while not holds(start_s) and time.monotonic() < deadline:
            if holds(now_s):
                return not holds(start_s)
            time.sleep(0.2)
    return False


def _mend(server: Server, answer: Answer) -> str:
    if answer.busy:
        pause = f"in {answer.retry_after_s:.0f} s" if answer.retry_after_s else "later"
        return f"Its quota is used up: try again {pause}."
    if server.proxy and not answer.version and answer.status != HTTPStatus.UNAUTHORIZED:
        return (
            f"The request went to the proxy {server.proxy.url}. Check its address and login, "
            "or add the server's name to NO_PROXY."
        )
    if answer.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        what = "user:password of a user" if answer.version.startswith("1.") else "a token"
        return f"Set {TOKEN} to {what} with the right to write to {server.bucket!r}."
    if "retention" in answer.text and answer.rejected:
        return _TOO_OLD
    if answer.status == HTTPStatus.OK and "database" in answer.text:
        return (
            f"Check {BUCKET} ({server.bucket!r}). Version 2 needs it mapped to a database (DBRP)."
        )
    if answer.version and answer.status == HTTPStatus.NOT_FOUND:
        return f"Create the bucket, or set {BUCKET} ({server.bucket!r}) and {ORG} ({server.org!r})."
    return "Check that InfluxDB runs at this address; its usual port is 8086, or 8181 in version 3."


def _halves(lines: bytes) -> list[bytes]:
    """A single line stays whole."""
    each = lines.split(b"\n")
    middle = len(each) // 2
    return [b"\n".join(half) for half in (each[:middle], each[middle:]) if half]


def _retry_after_s(headers: urllib3.HTTPHeaderDict) -> float | None:
    """The header holds seconds or a date."""
    try:
        return urllib3.Retry().parse_retry_after(headers["Retry-After"])
    except (KeyError, ValueError, OverflowError, urllib3.exceptions.InvalidHeader):
        return None


def _root_cause(error: BaseException) -> str:
    while cause := error.__cause__ or error.__context__:
        error = cause
    return getattr(error, "strerror", None) or str(error)
