"""Finding the table in a file: its header among title rows, its columns, and its rows."""

import fnmatch
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

from scenarios.errors import InputError
from scenarios.readers.options import TableFile
from scenarios.readers.spelling import folded, listed, quoted, suggestion
from scenarios.readers.tables.sheets import Sheet, read_sheets
from scenarios.readers.tables.units import bracketed, parse_unit, split_unit
from scenarios.readers.times.stamps import parse_stamp

Found = TypeVar("Found")
Spellings = dict[tuple[int, str], list[int]]  # by how loosely a text fits: the columns

_TITLE_ROWS = 200
_CODE_PAGES = ("cp1250", "cp1251", "cp1257", "cp1253", "cp1254", "gbk", "cp932", "cp949", "cp850")
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|summa|gesamt|average|mean|合计|итого)\W*")
_DATUM = re.compile(r"[-+−(]?[.,]?\d[\d\s.,:/'TZEe+)-]*")


class MissingColumn(InputError):
    """The table was read, but has no such header."""


@dataclass(frozen=True, eq=False)
class Table:
    label: str  # the file, and the sheet of a workbook
    options: TableFile
    header: list[str]
    rows: list[list[str]]  # each as wide as the header
    lines: list[int]
    titles: list[list[str]]  # the rows above the header
    delimiter: str = ""
    guessed_encoding: bool = False
    notes: tuple[str, ...] = ()
    derived: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    def place(self, row: int) -> str:
        return f"{self.label}:{self.lines[row]}"

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def only(self, rows: Sequence[int]) -> "Table":
        if list(rows) == list(range(len(self.rows))):
            return self
        if self.derived.get("kept") != tuple(rows):
            lines = [self.lines[row] for row in rows]
            part = replace(self, rows=[self.rows[row] for row in rows], lines=lines)
            self.derived.update(kept=tuple(rows), part=part)
        return self.derived["part"]

    def shared(self, work: Callable[["Table"], Found]) -> Found:
        """What depends on the table alone is worked out once, however many columns are read."""
        if work not in self.derived:
            self.derived[work] = work(self)
        return self.derived[work]

    def matching(self, name: str) -> list[int]:
        return _best(name, self.shared(_spellings))

    def column(self, name: str) -> int:
        found = self.matching(name)
        if (position := re.fullmatch(r"#(\d{1,6})", name)) and name not in self.header:
            found = [at for at in range(len(self.header)) if at + 1 == int(position[1])]
        if len(found) > 1:
            raise InputError(
                f"{self.label}: {quoted(name)} fits {listed(self.header[at] for at in found)}. "
                f'Give the whole header, or its position, as in "#{found[0] + 1}".'
            )
        if not found:
            hint = suggestion(name, filter(None, self.header))
            if self.guessed_encoding:
                hint += " The file is not Unicode: set `encoding` if its letters look wrong."
            raise MissingColumn(f"{self.label}: there is no column {quoted(name)}. {hint}")
        return found[0]


def matching(name: str, header: Sequence[str]) -> list[int]:
    """The columns that a name fits best: exactly, but for case and spacing, or without the unit."""
    return _best(name, _by_spelling(header))


def _best(name: str, spellings: Spellings) -> list[int]:
    texts = enumerate((name, folded(name) or name, folded(name) or name))
    return next((spellings[key] for key in texts if key in spellings), [])


def _spellings(table: Table) -> Spellings:
    return _by_spelling(table.header)


def _by_spelling(header: Sequence[str]) -> Spellings:
    spellings: Spellings = {}
    for at, cell in enumerate(header):
        loose = [(1, folded(cell)), *((2, stem) for stem in _stems(cell))]
        for key in ((0, cell), *(key for key in loose if key[1])):
            spellings.setdefault(key, []).append(at)
    return spellings


@lru_cache(maxsize=4096)
def _stems(header: str) -> set[str]:
    header = header[:300]
    before, through = re.split(r"[(\[]", header)[0], re.split(r"[)\]]", header)[0]
    return {folded(stem) for stem in (before, through, split_unit(header)[0])}


class TableReader:
    """Reads each file once, however many series and tables name it."""

    def __init__(self) -> None:
        self._sheets = cache(read_sheets)
        self._tables: dict[tuple[Sheet, int, str], Table] = {}

    def sheets(self, options: TableFile, encoding: str | None = None) -> list[Sheet]:
        sheets = self._sheets(Path(options.file), encoding or options.encoding, options.delimiter)
        names = [sheet.name for sheet in sheets]
        if options.sheet and any(names):
            sheets = [sheets[at] for at in matching(options.sheet, names)]
            if not sheets:
                hint = suggestion(options.sheet, names)
                raise InputError(f"{options.file}: no sheet {quoted(options.sheet)}. {hint}")
        if not any(sheet.rows for sheet in sheets):
            raise InputError(f"{options.file}: the file is empty.")
        return [sheet for sheet in sheets if sheet.rows]

    def table(self, options: TableFile, wanted: Sequence[str]) -> Table:
        """The table whose header holds the most of the wanted names."""
        wanted = [*wanted, *options.where]
        found = [(*_find_header(sheet, wanted), sheet) for sheet in self.sheets(options)]
        most, row, sheet = max(found, key=lambda candidate: candidate[0])
        if most and len(rivals := [other.name for count, _, other in found if count == most]) > 1:
            raise InputError(
                f"{options.file}: the sheets {listed(rivals)} all have these columns. Set `sheet`."
            )
        if sheet.guessed_encoding and not "".join(wanted).isascii():
            for other in self._in_other_code_pages(options):
                count, other_row = _find_header(other, wanted)
                if count > most:
                    most, row, sheet = count, other_row, other
        key = (sheet, row, options.model_dump_json(include=set(TableFile.model_fields)))
        if key not in self._tables:
            self._tables[key] = _filtered(_cut_out(sheet, row, options))
        return self._tables[key]

    def _in_other_code_pages(self, options: TableFile) -> Iterator[Sheet]:
        for encoding in _CODE_PAGES:
            try:
                yield read_sheets(Path(options.file), encoding, options.delimiter)[0]
            except InputError:
                continue


def _holds_data(row: list[str]) -> bool:
    return any(_DATUM.fullmatch(cell) for cell in row)


def _find_header(sheet: Sheet, wanted: Sequence[str]) -> tuple[int, int]:
    """How many wanted names the likeliest header holds, and its row."""
    rows = sheet.rows[:_TITLE_ROWS]
    body = [row for row in rows if _holds_data(row)] or rows
    width = Counter(len(row) for row in reversed(body)).most_common(1)[0][0]

    def fitness(at: int) -> tuple[bool, int, bool, bool, int]:
        row, below = rows[at], rows[at + 1 : at + 6]
        has_data = _holds_data(row)
        if has_data and at > 0 and _holds_data(rows[at - 1]) and len(rows[at - 1]) >= len(row):
            return False, 0, False, False, 0
        spellings = _by_spelling(row)
        names = sum(bool(_best(name, spellings)) for name in wanted)
        only_words = not has_data and not _is_units(row) and any(map(folded, row))
        possible = len(row) >= min(width, 2) and (names > 0 or only_words)
        data_rows = len([*takewhile(lambda other: _holds_data(other) or _is_units(other), below)])
        return possible, names, len(row) >= width, only_words, data_rows

    best = max(range(len(rows)), key=fitness)
    return fitness(best)[1], best


def _is_units(row: list[str]) -> bool:
    """Whether it is a row of units, such as some files have under the header."""
    cells = [cell for cell in row if cell]
    units = [cell for cell in cells if parse_unit(cell) or cell.endswith((")", "]"))]
    short = all(len(cell) <= 8 or cell in units or ":" in cell for cell in cells)
    return bool(units) and (short or 2 * len(units) >= len(cells)) and not _holds_data(row)


def _header(rows: list[list[str]]) -> tuple[list[str], int]:
    """The header with any units from the row under it, and how many rows the two take."""
    header = [" ".join(cell.split()) for cell in rows[0]]
    if parse_stamp(header[0]):  # the file has no header, so its columns go by position
        return [f"#{at + 1}" for at in range(len(header))], 0
    if len(rows) < 3 or any(cell[:1].isdigit() for cell in rows[1]):
        return header, 1
    above_numbers = [cell for cell, below in zip(*rows[1:3], strict=False) if _holds_data([below])]
    only_signs = not any(cell[:1].isalnum() or cell.startswith("#") for cell in rows[1])
    if not (_is_units(above_numbers) or only_signs) or _holds_data(rows[1]):
        return header, 1
    for column, unit in enumerate(rows[1][: len(header)]):
        inner = unit if parse_unit(unit) else [unit, *bracketed(unit)][-1]
        if inner.strip("-") and inner not in bracketed(header[column]):
            header[column] += f" [{inner}]"
    return header, 2


def _cut_out(sheet: Sheet, at: int, options: TableFile) -> Table:
    label = f"{options.file} [{sheet.name}]" if sheet.name else options.file
    header, height = _header(sheet.rows[at : at + 3])
    body = [
        (row, line)
        for row, line in zip(sheet.rows[at + height :], sheet.lines[at + height :], strict=True)
        # The header comes again where files were joined.
        if not (height and row == sheet.rows[at]) and not _is_comment(row)
    ]
    notes = []
    while body and _is_total(body[-1][0], body[0][0]):
        notes.append(f"{label}:{body.pop()[1]}: left out a row of totals.")
    if not body:
        raise InputError(f"{label}: there are no rows under the header (line {sheet.lines[at]}).")
    width = len(header)
    for row, line in body:
        if len(row) > width and not sheet.name:
            raise InputError(
                f"{label}:{line}: {len(row)} cells under a header of {width} "
                f"(line {sheet.lines[at]}). A decimal comma in a comma-separated file needs "
                f"quotes; if cells are not separated by {sheet.delimiter!r}, set `delimiter`."
            )
    return Table(
        label=label,
        options=options,
        header=header,
        rows=[row if len(row) == width else (row + [""] * width)[:width] for row, _ in body],
        lines=[line for _, line in body],
        titles=sheet.rows[:at],
        delimiter=sheet.delimiter,
        guessed_encoding=sheet.guessed_encoding,
        notes=tuple(notes),
    )


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("# ") or (row[0].startswith("#") and not _holds_data(row))


def _is_total(row: list[str], first_row: list[str]) -> bool:
    """A kind called Total that every row has, or one in a later column, makes no row of totals."""
    lead = next(cell for cell in row if cell)
    return bool(_TOTAL.fullmatch(lead)) and lead not in first_row


def _filtered(table: Table) -> Table:
    for name, wanted in table.options.where.items():
        values = [wanted] if isinstance(wanted, str) else wanted
        patterns = [fnmatch.translate(re.sub(r"[\[?]", r"[\g<0>]", value)) for value in values]
        fits = re.compile("|".join(patterns), re.IGNORECASE).match
        cells = table.cells(table.column(name))
        rows = [row for row, cell in enumerate(cells) if fits(cell)]
        if not rows:
            raise InputError(
                f"{table.label}: no row has {listed(values)} in {quoted(name)}. "
                + suggestion("".join(values), dict.fromkeys(cells))
            )
        table = table.only(rows)
    return table
