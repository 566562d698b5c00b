"""The cells of a file, as text, before anything is known about their meaning."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.text import decode, read_bytes

_DELIMITERS = "\t;|,"  # in a tie the first wins, since a comma may be a decimal mark
_SAMPLE_ROWS = 300
# One quoted cell that holds a delimiter, and is no number with a decimal comma.
_WRAPPED_ROW = re.compile(r'(?m)^"(?=.*[,;\t].*")(?![-+\d.,]+ ?[^\W\d]*")((?:[^"\n]|"")*+)"[,;]*$')


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str  # empty for a text file
    rows: list[list[str]]  # without the empty ones
    lines: list[int]
    delimiter: str = ""
    guessed_encoding: bool = False


def read_sheets(path: Path, encoding: str | None, delimiter: str | None) -> list[Sheet]:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file. Save it as xlsx or CSV.")
    text = decode(data, path, encoding)
    content = text.content
    if stated := re.match(r'(?i)"?sep=(.)"?.*', content):
        delimiter, content = delimiter or stated[1], content[stated.end() :]
    content = _unwrapped(content)
    delimiter = delimiter or _find_delimiter(content)
    rows, lines = _filled(_split(content, delimiter, path), path)
    return [Sheet("", rows, lines, delimiter, text.guessed)]


def _unwrapped(content: str) -> str:
    """A spreadsheet that took each row for one cell saves it in quotes."""
    sample = content[:20_000].split("\n")[:_SAMPLE_ROWS]
    if 2 * sum(bool(_WRAPPED_ROW.match(line)) for line in sample) <= sum(map(bool, sample)):
        return content
    return _WRAPPED_ROW.sub(lambda row: row[1].replace('""', '"'), content)


def _split(content: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    if delimiter in '"\n\r':
        raise InputError(f"{path}: {delimiter!r} cannot be the `delimiter`.")
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # An unclosed quote would swallow the rows below it.
            if reader.line_num > line + 1 and any(
                cell.count("\n") > 1 and delimiter in cell for cell in row
            ):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}:{line}: a cell runs on and on. Is a quote left open?") from None


def _find_delimiter(content: str) -> str:
    """The one that gives the most rows of equal width."""
    sample = [line[:20_000] for line in islice(io.StringIO(content), _SAMPLE_ROWS)]

    def equal_rows(delimiter: str) -> int:
        rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                for line in sample)  # fmt: skip
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # Rows that are merely ragged still count against a comma that splits only numbers.
        return widths.total() if delimiter != "," else max(widths.values(), default=0)

    best = max(_DELIMITERS, key=equal_rows)
    # A legend above columns of figures may have a comma in it.
    figures = sum(bool(re.fullmatch(r"\s*(?:[-+.\d]+\s+){2,}[-+.\d]*", line)) for line in sample)
    if figures > 5 * equal_rows(best) and 2 * figures > len(sample):
        return " "
    return best if equal_rows(best) or 2 * equal_rows(" ") <= len(sample) else " "


def _filled(rows: Iterable[tuple[int, list[str]]], path: Path) -> tuple[list[list[str]], list[int]]:
    kept, lines, count = [], [], 0
    for line, row in rows:
        count += len(row) or 1
        if count > limits.TABLE_CELLS:
            raise InputError(f"{path}: it has more than the limit of {limits.TABLE_CELLS:,} cells.")
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append(cells)
            lines.append(line)
    return kept, lines


def _workbook(data: bytes, path: Path) -> list[Sheet]:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > limits.WORKBOOK_BYTES:
            most = limits.WORKBOOK_BYTES // limits.MB
            raise InputError(f"{path}: it unpacks to more than the limit of {most} MB.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [Sheet(sheet.title, *_filled(_rows(sheet), path)) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception:  # openpyxl raises many kinds on a damaged file
        raise InputError(f"{path}: a zip archive, but no readable xlsx workbook.") from None


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs state a wrong size
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        yield line, [_as_text(value) for value in row]


def _as_text(value: Any) -> str:
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(value, float):
        # A fourth decimal shows that the point is no thousands mark.
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(value).removesuffix(".0"))
    return "" if value is None else unicodedata.normalize("NFC", str(value))
