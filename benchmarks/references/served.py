"""`twin serve` on a free port of loopback, and a client of one test on it."""

import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import requests


@contextmanager
def served(*arguments: str) -> Iterator[str]:
    """Its address."""
    command = [sys.executable, "-c", "import twin.cli; twin.cli.main()", "serve", "--port", "0"]
    with subprocess.Popen([*command, *arguments], stderr=subprocess.PIPE, text=True) as process:
        try:
            found = (re.search(r"^Serving .* at (\S+)", line) for line in process.stderr or ())
            yield next(filter(None, found))[1]
        finally:
            process.terminate()


class Client:
    def __init__(self, url: str, case: str, token: str = "") -> None:
        self._url, self._session = url, requests.Session()
        self._session.trust_env = False
        self._session.headers.update({"Authorization": f"Bearer {token}"} if token else {})
        self.selected = self._session.post(f"{url}/testcases/{case}/select").json()

    def ask(self, method: str, route: str, **how: Any) -> dict[str, Any]:
        found = self._session.request(
            method, f"{self._url}/{route}/{self.selected['testid']}", **how
        )
        assert found.status_code == found.json()["status"]
        return found.json()

    def __call__(self, method: str, route: str, **body: Any) -> Any:
        """The payload."""
        found = self.ask(method, route, json=body)
        assert found["status"] == 200, found["message"]
        return found["payload"]
