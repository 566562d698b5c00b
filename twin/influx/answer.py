"""What a server made of a request, and what follows from it."""

import json
from dataclasses import dataclass, field
from http import HTTPStatus

NO_ANSWER = 0


@dataclass(frozen=True)
class Answer:
    """The text never holds the token."""

    status: int
    text: str
    version: str = ""
    retry_after_s: float | None = None
    body: bytes = field(default=b"", repr=False)

    @property
    def written(self) -> bool:
        # Any other success comes from something that is not InfluxDB, such as a login page.
        return self.status == HTTPStatus.NO_CONTENT

    @property
    def rejected(self) -> bool:
        """The server objects to the points themselves, so sending them again is of no use."""
        return self.status in (400, 413, 422)

    @property
    def busy(self) -> bool:
        """The server is there, and asks for a pause."""
        if self.status == HTTPStatus.SERVICE_UNAVAILABLE:
            return self.retry_after_s is not None
        return self.status == HTTPStatus.TOO_MANY_REQUESTS

    @property
    def away(self) -> bool:
        """Waiting may mend it."""
        return self.status == NO_ANSWER or self.status >= 500 or self.busy

    def __str__(self) -> str:
        return self.text if self.status == NO_ANSWER else f"HTTP {self.status}: {self.text}"


def message_in(body: bytes) -> str:
    """Version 2 calls it `message`, the others `error`, and a proxy sends plain text or a page."""
    text = body.decode(errors="replace")
    try:
        fields = json.loads(text)
        return str(fields.get("message") or fields["error"])
    except (ValueError, AttributeError, KeyError):
        return "a web page" if text.lstrip().startswith("<") else text
