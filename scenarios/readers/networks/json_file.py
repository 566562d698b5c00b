"""A JSON file as plain data."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.readers.text import decode, read_bytes

# GeoJSON sequences put a record separator before each value.
_BETWEEN_VALUES = re.compile(r"[\s\x1e]*")
_OPENING = re.compile(rb'[^\x21-\x7e]*(\[[\s\0]*)?\{[\s\0]*"')
_OTHER_MAPS = (".shp", ".gpkg", ".kml", ".kmz", ".gml", ".dxf", ".dwg")


def is_geojson(path: Path) -> bool:
    """Whether a file that stands for a table is JSON. Its content decides."""
    if path.suffix.lower() in _OTHER_MAPS:
        raise InputError(f"{path}: this format is not read. Export the layer as GeoJSON.")
    with suppress(OSError, ValueError):  # whoever reads the file says what is wrong with it
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(400)
            return bool(_OPENING.match(head)) or ("json" in path.suffix.lower() and b"{" in head)
    return False


def read_json(path: Path, encoding: str | None = None) -> tuple[Any, list[str]]:
    """Its value, or a list where several follow each other, and notes."""
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise InputError(f"{path}: this is an archive. Unpack it.")
    if data.startswith(b"\x80"):
        raise InputError(f"{path}: pickles can run code and are never opened. Save it as JSON.")
    text = decode(data, path, encoding)
    content, values, at = text.content, [], 0
    try:
        while (at := _skip_space(content, at)) < len(content):
            value, at = json.JSONDecoder(strict=False).raw_decode(content, at)
            values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {_cause(error)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: it is nested too deeply, or a number is too long.") from None
    notes = ["it is not UTF-8, and was read as Windows-1252."] if text.guessed else []
    return values[0] if len(values) == 1 else values, notes


def _skip_space(content: str, at: int) -> int:
    space = _BETWEEN_VALUES.match(content, at)
    return space.end() if space else at


def _cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not rest or error.msg.startswith("Unterminated"):
        return "the file breaks off. Export or copy it again."
    if rest.startswith(("//", "/*", "#")):
        return "take out the comment."
    if before.endswith(",") and rest[0] in "]}":
        return f"take out the comma before {rest[0]!r} in column {error.colno}."
    return f"{error.msg} in column {error.colno}, at {rest[:20]!r}."
