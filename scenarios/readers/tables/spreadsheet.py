"""CSV output that a spreadsheet opens without running any of it."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios import held_files

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """Write the columns, without the index. Text that looks like a formula gets a leading `'`.

    All but plain words are quoted, so that no choice of separator splits a cell.
    The file is replaced in one step, so a reader never finds half of it.
    """
    rows = [list(frame.columns), *frame.astype(object).itertuples(index=False, name=None)]
    text = "".join(",".join(map(_cell, row)) + "\n" for row in rows)
    partial = Path(f"{path}.partial")
    # Without a byte-order mark, Excel reads anything beyond ASCII in the local code page.
    partial.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")
    try:
        held_files.replace(partial, Path(path))
    finally:
        partial.unlink(missing_ok=True)


def _cell(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    text = str(value)
    if _NUMBER.fullmatch(text):
        return text
    if _FORMULA.match(text):
        text = f"'{text}"
    return text if re.fullmatch(r"[\w.\-]*", text) else '"' + text.replace('"', '""') + '"'
