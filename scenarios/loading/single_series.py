"""One series outside any scenario, with the keys that it would have inside one."""

from typing import Any
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from scenarios.errors import InputError
from scenarios.loading.draft import Draft
from scenarios.loading.files import series_from_file
from scenarios.loading.messages import explain
from scenarios.loading.overrides import parse_overrides
from scenarios.loading.tidying import tidied
from scenarios.readers.tables.table import TableReader
from scenarios.schema.series import Series

_KEY = ("series", "it")
_PREFIX = ".".join(_KEY) + "."


def load_series(keys: dict[str, Any], settings: list[str]) -> Series:
    """`settings` are further keys, each as `key=value`. Messages say how to pass a key."""
    draft = Draft()
    try:
        for dotted, value in parse_overrides(_PREFIX + setting for setting in settings).items():
            key, _, inner = dotted.removeprefix(_PREFIX).partition(".")
            keys[key] = keys.get(key, {}) | {inner: value} if key == "where" and inner else value
        entry = tidied(keys, _KEY, draft, ZoneInfo("UTC"))
        series = Series(**series_from_file(entry, _KEY, draft, None, TableReader()))
    except ValidationError as invalid:
        for error in invalid.errors():
            key_path = (*_KEY, str(error["loc"][0]))
            draft.refuse(key_path, explain(error, key_path))
    except InputError as error:
        draft.errors += error.problems
    if draft.errors:
        raise InputError(*(_for_a_command(text.replace(_PREFIX, "")) for text in draft.errors))
    return series


def _for_a_command(problem: str) -> str:
    for key in ("timezone", "unit"):
        if f"`{key}`" in problem:
            return f"{problem} (Here: --{key}.)"
    return f"{problem} (Here: --set KEY=VALUE.)" if "`" in problem else problem
