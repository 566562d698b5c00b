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
    """Raises ValueError unless the body is a whole result. A failed statement has status 200."""
    try:
        found = []
        for result in json.loads(body)["results"]:
            if "error" in result:
                raise ValueError(result["error"])
            for part in result.get("series", []):
                if part.get("partial") or result.get("partial"):
                    raise ValueError("the server cut the result short at its max-row-limit")
                tags, rows = part.get("tags") or {}, part.get("values") or []
                found.append(Series(part.get("name", ""), tags, part["columns"], rows))
        return found
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError, AttributeError):
        raise ValueError("the answer is no InfluxQL result") from None


def _quoted(text: str, quote: str) -> str:
    escapes = str.maketrans({"\\": "\\\\", "\n": "\\n", quote: f"\\{quote}"})
    return f"{quote}{text.translate(escapes)}{quote}"
