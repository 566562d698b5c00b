"""What the rows above a table's header say about its columns."""

import re

from scenarios.readers.tables.table import Table
from scenarios.readers.tables.units import UnitOfMeasure, parse_unit, split_unit

_UNIT_WORD = r"(?:units?|uom|(?:maß)?einheit|unité|unidad|unità|enhe[dt]|eenheid|yksikkö|单位)"
UNIT_HEADER = re.compile(rf"(?i)\W*(?:{_UNIT_WORD}|unit_?of_?measure\w*)[\W\d]*")
_ALL_VALUES = rf"{_UNIT_WORD}(?: of measure\w*)?|(?:all |alle )?(?:values|figures|werte|angaben)"


def clauses(table: Table) -> list[str]:
    """The titles in pieces, as `time in UTC` and `load in kW` from `# Units: time in UTC, …`."""
    if "clauses" not in table.derived:
        cells = (cell[:2000] for row in table.titles for cell in row)
        parts = (part.strip("# .") for cell in cells for part in re.split("[,;]", cell))
        table.derived["clauses"] = list(parts)
    return table.derived["clauses"]


def said_of(table: Table, name: str, link: str = "in ") -> list[str]:
    """What follows a name and a linking word, both patterns, in the clauses that begin so."""
    lead = re.compile(rf"(?i)(?:{_UNIT_WORD}: *)?(?:{name}) *(?:is |are )?(?:{link})")
    return [text[found.end() :] for text in clauses(table) if (found := lead.match(text))]


def unit_in_titles(table: Table, column: int) -> UnitOfMeasure | None:
    """From `load in kW`, `load: power (kW)`, `Unit: kW`, or a row of units above the header."""
    link = r"in |[:=：] *|(?=[(\[])"
    own = said_of(table, re.escape(table.header[column]), link) if table.titles else []
    found = {parse_unit(text) or split_unit(text)[1] for text in own if not re.search(r"\d", text)}
    if not any(found):
        found = set(map(parse_unit, said_of(table, _ALL_VALUES, link)))
        for row in table.titles:
            if len(row) > 1 and UNIT_HEADER.fullmatch(row[0]):
                found |= set(map(parse_unit, row[1:] if len(row) == 2 else row[column:][:1]))
    return _only(found)


def unit_in_heading(table: Table) -> UnitOfMeasure | None:
    """From `Heat sent in kWh` or `Heat sent [kWh]`, which may be about any column."""
    headings = (row[0][:300] for row in table.titles if len(row) == 1)
    ends = (re.search(r"(?: in |[(\[])([^()\[\] ]+)[)\]]?$", text) for text in headings)
    return _only({parse_unit(end[1]) for end in ends if end})


def _only(found: set[UnitOfMeasure | None]) -> UnitOfMeasure | None:
    found -= {None}
    return found.pop() if len(found) == 1 else None
