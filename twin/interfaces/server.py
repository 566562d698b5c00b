"""Our HTTP server. It listens on loopback, or else lets in only those who have its token."""

import hmac
import json
import socket
from base64 import b64decode
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

import uvicorn
from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool as in_thread
from fastapi.responses import JSONResponse

from scenarios.errors import InputError

__all__ = ["address", "answer", "in_thread", "listening", "new_app", "serve"]

MOST_CONNECTIONS = 512


class _Json(JSONResponse):
    def render(self, content: Any) -> bytes:
        """As ASCII, since a message may repeat text that UTF-8 cannot hold."""
        return json.dumps(content, allow_nan=False, separators=(",", ":")).encode()


def answer(status: int, message: str, payload: Any = None) -> JSONResponse:
    return _Json({"status": status, "message": message, "payload": payload}, status)


def new_app() -> FastAPI:
    async def unknown(request: Any, _: Exception) -> JSONResponse:
        return answer(400, f"there is no route {request.method} {request.url.path:.80}.")

    return FastAPI(openapi_url=None, exception_handlers=dict.fromkeys((404, 405), unknown))


def listening(host: str, port: int, token: str | None) -> socket.socket:
    if not (token or _is_loopback(host)):
        raise InputError(f"--host {host} lets other machines in, so give --token or set TWIN_TOKEN")
    try:
        family, kind, protocol, _, place = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[
            0
        ]
        # asyncio sends small answers at once only if the socket says that it is TCP.
        bound = socket.create_server(place, family=family)
        return socket.socket(family, kind, protocol, bound.detach())
    except (OSError, OverflowError) as error:
        raise InputError(
            f"cannot listen on {host}:{port} ({error}). Choose another --host or --port"
        ) from None


def serve(app: FastAPI, on: socket.socket, token: str | None) -> None:
    """Until it is interrupted."""
    options: dict[str, Any] = {"log_level": "error", "lifespan": "off", "proxy_headers": False}
    config = uvicorn.Config(_guarded(app, token), limit_concurrency=MOST_CONNECTIONS, **options)
    uvicorn.Server(config).run([on])


def _guarded(app: FastAPI, token: str | None) -> Callable[..., Any]:
    async def guard(scope: Any, receive: Any, send: Any) -> None:
        await (_refusal(dict(scope["headers"]), token) or app)(scope, receive, send)

    return guard


def _refusal(headers: dict[bytes, bytes], token: str | None) -> JSONResponse | None:
    if token:
        if hmac.compare_digest(_given(headers.get(b"authorization", b"")), token.encode()):
            return None
        refusal = answer(401, "Send the header Authorization: Bearer TOKEN.")
        refusal.headers["WWW-Authenticate"] = 'Basic realm="Any name, and the token as password"'
        return refusal
    # A page in the user's browser can reach loopback too, but then names its own site.
    with suppress(ValueError):
        sites = (b"//" + headers.get(b"host", b"localhost"), headers.get(b"origin", b"//localhost"))
        if all(_is_loopback(urlsplit(site.decode()).hostname or "") for site in sites):
            return None
    return answer(403, "Without a token, this server answers only to its own machine's name.")


def _given(authorization: bytes) -> bytes:
    """A browser can only ask its user for a name and a password."""
    with suppress(ValueError):
        if authorization.startswith(b"Basic "):
            return b64decode(authorization[6:]).partition(b":")[2]
    return authorization.removeprefix(b"Bearer ")


def address(host: str, on: socket.socket) -> str:
    return f"http://{f'[{host}]' if ':' in host else host}:{on.getsockname()[1]}"


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
