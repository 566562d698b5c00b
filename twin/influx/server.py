"""One InfluxDB server of version 1, 2 or 3, written to and queried synchronously.

The client's own batching is not used: it only logs what it loses, and cannot reach 1.x before 1.8.
"""

import base64
import json
import logging
import os
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from http import HTTPStatus
from urllib.parse import urlsplit

import urllib3
from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException

from scenarios.errors import InputError
from twin.influx.influxql import Series, identifier, series_in

TOKEN, ORG, BUCKET = "INFLUXDB_V2_TOKEN", "INFLUXDB_V2_ORG", "INFLUXDB_V2_BUCKET"
DEFAULT_NAME = "twin"
NO_ANSWER = 0
_MESSAGE_BYTES = 100_000  # a longer body is a result, not a message

log = logging.getLogger("twin")


@dataclass(frozen=True)
class Answer:
    """What the server made of a request. The text never holds the token."""

    status: int
    text: str
    version: str = ""
    body: bytes = field(default=b"", repr=False)

    @property
    def written(self) -> bool:
        # Any other success comes from something that is not InfluxDB, such as a login page.
        return self.status == HTTPStatus.NO_CONTENT

    @property
    def rejected(self) -> bool:
        """The server objects to the points themselves, so sending them again is of no use."""
        return self.status in (400, 413, 422)

    def __str__(self) -> str:
        return self.text if self.status == NO_ANSWER else f"HTTP {self.status}: {self.text}"


class QueryError(ConnectionError):
    """A query gave no result. The answer's status is NO_ANSWER if the server is away."""

    def __init__(self, answer: Answer) -> None:
        super().__init__(str(answer))
        self.answer = answer


class Server:
    """Use `connect`, which finds the route that the server speaks."""

    def __init__(self, url: str) -> None:
        self.url = _checked_url(url)
        self.bucket = os.environ.get(BUCKET) or DEFAULT_NAME
        self.org = os.environ.get(ORG) or DEFAULT_NAME
        self._token = _checked_token()
        self._client = _client(self.url)
        self._authorise("Token", self._token)
        self._route = "/api/v2/write", {"org": self.org, "bucket": self.bucket}

    def use_version_1(self) -> None:
        """Write to /write, with the token as user:password and the bucket as database/policy."""
        database, _, policy = self.bucket.partition("/")
        self._route = "/write", {"db": database, "rp": policy}
        self._authorise("Basic", base64.b64encode(self._token.encode()).decode())

    def create_database(self) -> None:
        """Only for 1.x. Whether it worked shows at the next write."""
        database = self._route[1]["db"]
        statement = f"CREATE DATABASE {identifier(database)}"
        if self._request("POST", "/query", {"q": statement}).status == HTTPStatus.OK:
            log.info("Created the database %s at %s.", database, self.url)

    def write(self, lines: str) -> Answer:
        path, query = self._route
        body = lines.encode(errors="replace")
        return self._request("POST", path, query | {"precision": "s"}, body)

    def query(self, statement: str, bucket: str | None = None) -> list[Series]:
        """The result of an InfluxQL statement, by default in the bucket that is written to.

        Pass users' text through `influxql.identifier` or `influxql.literal`. Raises QueryError.
        """
        # Versions 2 and 3 also know the bucket a/b as database a with policy b.
        database, _, policy = (bucket or self.bucket).partition("/")
        query = {"q": statement, "db": database, "epoch": "s"} | ({"rp": policy} if policy else {})
        answer = self._request("GET", "/query", query)
        if answer.status != HTTPStatus.OK:
            raise QueryError(answer)
        try:
            return series_in(answer.body)
        except ValueError as error:
            raise QueryError(replace(answer, text=self._shown(str(error)))) from None

    def close(self) -> None:
        self._client.api_client.rest_client.pool_manager.clear()

    def _authorise(self, scheme: str, credentials: str) -> None:
        self._credentials = credentials
        headers = self._client.api_client.default_headers
        headers.pop("Authorization", None)
        if credentials:
            headers["Authorization"] = f"{scheme} {credentials}"

    def _request(self, method: str, path: str, query: dict[str, str], body: bytes = b"") -> Answer:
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
            return self._answer(response.status, response.data, response.headers)
        except ApiException as error:
            return self._answer(error.status, error.body or error.reason, error.headers)
        except (urllib3.exceptions.HTTPError, OSError) as error:
            return self._answer(NO_ANSWER, _root_cause(error), None)

    def _answer(
        self, status: int, body: str | bytes, headers: urllib3.HTTPHeaderDict | None
    ) -> Answer:
        body = body.encode(errors="replace") if isinstance(body, str) else body
        text = self._shown(_message(body[:_MESSAGE_BYTES].decode(errors="replace")))
        version = headers.get("X-Influxdb-Version", "") if headers else ""
        return Answer(status, text, version.removeprefix("v"), body)

    def _shown(self, text: str) -> str:
        for secret in filter(None, (self._token, self._credentials)):
            text = text.replace(secret, "***")
        return " ".join(text.split())[:300]


def connect(url: str, start: datetime | None = None) -> Server:
    """A server that has just taken a point dated `start`, or an InputError that says why not."""
    server = Server(url)
    # Only a write proves the token, the bucket and its retention on every version.
    probe = f"twin_check value=1 {(start or datetime.now(UTC)).timestamp():.0f}"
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
    return server


def _mend(server: Server, answer: Answer) -> str:
    if answer.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        what = "user:password of a user" if answer.version.startswith("1.") else "a token"
        return f"Set {TOKEN} to {what} with the right to write to {server.bucket!r}."
    if "retention" in answer.text and answer.rejected:
        return "The bucket does not keep points as old as the run: lengthen its retention."
    if answer.version and answer.status == HTTPStatus.NOT_FOUND:
        return f"Create the bucket, or set {BUCKET} ({server.bucket!r}) and {ORG} ({server.org!r})."
    return "Check that InfluxDB runs at this address; its usual port is 8086."


def _checked_url(url: str) -> str:
    # The address is not repeated in these messages, since it may hold a secret.
    if "@" in url or "?" in url:
        raise InputError(
            f"--influx takes a bare address: put the token or user:password in {TOKEN}"
        )
    try:
        parts = urlsplit(url.strip())
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}"
    except ValueError:
        pass
    raise InputError("--influx takes an address such as http://localhost:8086")


def _checked_token() -> str:
    token = os.environ.get(TOKEN, "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"{TOKEN} holds a line break or a character beyond ASCII: copy it again")
    return token


def _client(url: str) -> InfluxDBClient:
    """The client with its usual variables for time-outs and certificates."""
    try:
        client = InfluxDBClient.from_env_properties()
    except ValueError:
        raise InputError("INFLUXDB_V2_TIMEOUT must be a whole number of milliseconds") from None
    client.api_client.configuration.host = url
    return client


def _message(body: str) -> str:
    try:
        fields = json.loads(body)
        return str(fields.get("message") or fields["error"])
    except (ValueError, AttributeError, KeyError):
        return "a web page" if body.lstrip().startswith("<") else body


def _root_cause(error: BaseException) -> str:
    while cause := error.__cause__ or error.__context__:
        error = cause
    return getattr(error, "strerror", None) or str(error)
