"""Tables for people to open in a spreadsheet."""

import json
from typing import Any

import pandas as pd

_FORMULA = r"^(?=[=+\-@\t\r])"


def as_csv(table: pd.DataFrame) -> bytes:
    """A name that a spreadsheet would take for a formula gets an apostrophe before it."""
    texts = {
        name: column.str.replace(_FORMULA, "'", regex=True)
        for name, column in table.items()
        if pd.api.types.is_string_dtype(column) and len(column)
    }
    options = {"float_format": "%.6g", "date_format": "%Y-%m-%dT%H:%M:%SZ", "lineterminator": "\n"}
    return table.assign(**texts).to_csv(index=False, **options).encode()


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For JSON, with None for what is missing."""
    return list(json.loads(table.to_json(orient="records", date_format="iso", date_unit="s")))
