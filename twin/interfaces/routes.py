"""BOPTEST's routes, and the open tests behind them."""

import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from threading import Lock
from time import monotonic
from typing import Any
from urllib.parse import parse_qs
from uuid import uuid4

from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse

import twin
from scenarios.errors import InputError
from scenarios.readers.spelling import listed, quoted
from twin.errors import RunError
from twin.interfaces.boptest import Body, Case, Test
from twin.interfaces.server import answer, in_thread

log = logging.getLogger("twin")

MOST_BYTES = 1_000_000  # of a request's body
_OF_A_TEST: dict[tuple[str, str], Callable[[Test, Body], Any]] = {
    ("GET", "name"): Test.name,
    ("GET", "inputs"): Test.inputs,
    ("GET", "measurements"): Test.measurements,
    ("GET", "forecast_points"): Test.forecast_points,
    ("GET", "step"): Test.step,
    ("PUT", "step"): Test.set_step,
    ("GET", "scenario"): Test.scenario,
    ("PUT", "scenario"): Test.set_scenario,
    ("PUT", "initialize"): Test.initialize,
    ("POST", "advance"): Test.advance,
    ("PUT", "forecast"): Test.forecast,
    ("PUT", "results"): Test.results,
    ("GET", "kpi"): Test.kpi,
    ("GET", "status"): lambda *_: "Running",
    ("GET", "version"): lambda *_: {"version": twin.__version__},
}


@dataclass
class _Open:
    test: Test
    used_s: float = field(default_factory=monotonic)
    lock: Lock = field(default_factory=Lock)


class OpenTests:
    """Requests for one test take turns. Those for different tests do not wait for each other."""

    def __init__(self, cases: Mapping[str, Case], most: int, idle_s: float) -> None:
        self.cases, self._most, self._idle_s = cases, most, idle_s
        self._open: dict[str, _Open] = {}
        self._lock = Lock()

    def select(self, name: str) -> JSONResponse:
        if name not in self.cases:
            raise InputError(
                f"there is no test case {quoted(name)}. There are: {listed(self.cases)}."
            )
        test, testid = Test(self.cases[name]), str(uuid4())
        with self._lock:
            self._drop_idle()
            if len(self._open) >= self._most:
                mend = f"Stop one, or wait until one has been idle for {self._idle_s:g} s."
                return answer(503, f"All {self._most} tests are in use. {mend}")
            self._open[testid] = _Open(test)
        return JSONResponse({"testid": testid})

    def call(self, method: str, route: str, testid: str, body: Body) -> JSONResponse:
        with self._lock:
            self._drop_idle()
            if testid not in self._open:
                why = f"It was stopped, or idle for {self._idle_s:g} s. Select a test case again."
                raise InputError(f"there is no test {quoted(testid)}. {why}")
            own = self._open.pop(testid) if route == "stop" else self._open[testid]
            own.used_s = monotonic()
        if route == "stop":
            return answer(200, "The test was stopped.")
        with own.lock:
            own.test.warnings = []
            payload = _OF_A_TEST[method, route](own.test, body)
            own.used_s = monotonic()
            return answer(200, " ".join(own.test.warnings) or "Done.", payload)

    def _drop_idle(self) -> None:
        since_s = monotonic() - self._idle_s
        self._open = {i: t for i, t in self._open.items() if t.used_s > since_s or t.lock.locked()}


def add_routes(app: FastAPI, tests: OpenTests) -> None:
    async def cases(_: Request) -> JSONResponse:
        return JSONResponse([{"testcaseid": name} for name in tests.cases])

    async def select(request: Request) -> JSONResponse:
        return await _answered(tests.select, request.path_params["name"])

    async def of_a_test(request: Request) -> JSONResponse:
        method, route, testid = request.method, *map(request.path_params.get, ("route", "testid"))
        if (method, route) not in (*_OF_A_TEST, ("PUT", "stop")):
            return answer(400, f"there is no route {method} /{route!s:.40}.")
        try:
            body = await _body(request)
        except InputError as error:
            return answer(400, str(error))
        return await _answered(tests.call, method, route, testid, body)

    app.add_route("/testcases", cases, ["GET"])
    app.add_route("/testcases/{name:path}/select", select, ["POST"])
    app.add_route("/{route}/{testid}", of_a_test, ["GET", "PUT", "POST"])


async def _answered(work: Callable[..., JSONResponse], *arguments: Any) -> JSONResponse:
    try:
        return await in_thread(work, *arguments)
    except InputError as error:
        return answer(400, str(error))
    except (RunError, RuntimeError) as error:
        log.error("error: %s", error)
        return answer(500, f"{error}. Initialize the test again.")


async def _body(request: Request) -> Body:
    """JSON, or a form as older clients send it."""
    content = b""
    async for chunk in request.stream():
        if len(content := content + chunk) > MOST_BYTES:
            raise InputError(f"the request is larger than the limit of {MOST_BYTES:,} bytes.")
    try:
        is_json = "json" in request.headers.get("content-type", "") or content.lstrip()[:1] == b"{"
        if content.strip() and is_json:
            body = json.loads(content)
        else:
            fields = parse_qs(content.decode(), True, strict_parsing=bool(content)).items()
            body = {key: values if len(values) > 1 else values[0] for key, values in fields}
    except (ValueError, RecursionError):
        raise InputError("the request's body is neither JSON nor a form.") from None
    if not isinstance(body, dict | None):
        raise InputError("the request's body must be a JSON object.")
    return body or {}
