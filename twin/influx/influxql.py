"""InfluxQL, the query language that InfluxDB 1, 2 and 3 share: its quoting, and its results."""

import json
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Series:
    """The rows of one measurement and set of tags. The column `time` is in seconds since 1970."""

    measurement: str
    tags: dict[str, str]
    columns: list[str]
    rows: list[list[Any]]


def identifier(name: str) -> str:
    """A database, measurement, field or tag key, whatever characters it holds."""
    return _quoted(name, '"')


def literal(text: str) -> str:
    """A tag's value or other text, whatever characters it holds."""
    return _quoted(text, "'")


def series_in(body: bytes) -> list[Series]:
    """Raises ValueError unless the body is a whole result. A failed statement has status 200.

    A long result comes in chunks, a line each, and all but the last are marked as partial.
    """
    try:
        found: dict[str, Series] = {}
        is_partial = False
        for result in (
            each for line in body.splitlines() or [b""] for each in json.loads(line)["results"]
        ):
            if "error" in result:
                raise ValueError(result["error"])
            is_partial = bool(result.get("partial"))
            for part in result.get("series", []):
                new = Series(part.get("name", ""), part.get("tags") or {}, part["columns"], [])
                found.setdefault(repr(new), new).rows.extend(part.get("values") or [])
                is_partial |= bool(part.get("partial"))
        if is_partial:
            raise ValueError("the server cut the result short")
        return list(found.values())
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError, AttributeError):
        raise ValueError("the answer is no InfluxQL result") from None


def _quoted(text: str, quote: str) -> str:
    escapes = str.maketrans({"\\": "\\\\", "\n": "\\n", quote: f"\\{quote}"})
    return f"{quote}{text.translate(escapes)}{quote}"
