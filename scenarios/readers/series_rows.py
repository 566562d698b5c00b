"""The rows of a table that make up one series: of one meter, in order, and each time once."""

import re
from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Array, Indices
from scenarios.errors import InputError
from scenarios.readers.spelling import folded, listed, quoted
from scenarios.readers.tables.table import Table
from scenarios.readers.times.stamps import DAY_S, spelled

_OWNER = (
    "meter|meteringpoint|zähler|zählpunkt|messstelle|måler|mätare|mpan|serial|sensor|device|"
    "entity|series|station|stations|stn|substation|customer|consumer|kunde|building|site|point|tag"
)
_NAMES_OWNER = re.compile(
    f"(?P<numbered>({_OWNER})(id|name|no|nr|number|nummer|code)|id)|({_OWNER})(?<!tag)"
)


@dataclass(frozen=True)
class Rows:
    table: Table
    times_s: Array
    values: Array  # [row, column], in the file's units
    lengths_s: Array  # NaN where the file does not say how long a row lasts
    mark_ends: bool = False
    zoned: bool = False  # the file leaves no doubt about its zone

    def only(self, rows: Indices) -> "Rows":
        arrays = self.times_s[rows], self.values[rows], self.lengths_s[rows]
        return Rows(self.table.only(rows.tolist()), *arrays, self.mark_ends, self.zoned)


def in_order(rows: Rows, columns: list[int], notes: list[str]) -> Rows:
    """Sorted by time, with each time once. `columns` are those of the values."""
    rows = rows.only(np.argsort(rows.times_s, kind="stable"))
    again = np.flatnonzero(np.diff(rows.times_s) == 0) + 1
    values = rows.values
    clashes = [
        r for r in again.tolist() if not np.array_equal(values[r], values[r - 1], equal_nan=True)
    ]
    if clashes:
        rows = _averaged(rows, clashes, _label_columns(rows.table, columns), notes)
    elif len(again):
        notes.append(f"{rows.table.place(again[0])}: left out {len(again)} repeated row(s).")
    rows = rows.only(np.delete(np.arange(len(rows.times_s)), again))
    refuse_several_meters(rows.table, rows.times_s, columns, notes)
    return rows


def refuse_several_meters(table: Table, times_s: Array, taken: list[int], notes: list[str]) -> None:
    """Meters that are read at different times never clash, but take turns."""
    # A typical year's lines come again.
    _, by_line = np.unique(table.lines, return_index=True)
    for column in _label_columns(table, taken):
        header, labels = table.header[column], np.array(table.cells(column))[by_line]
        names = list(dict.fromkeys(labels.tolist()))
        turns = _runs(labels[np.argsort(times_s[by_line], kind="stable")])
        # One, or one after another, as when a meter is replaced; or lists of those that took part.
        members = [member.strip() for name in names for member in set(re.split("[,;|]", name))]
        if turns == len(names) or any(members.count(name) > 1 for name in names[:20]):
            continue
        mend = f"choose one with `where`, from {listed(names, 4)}."
        is_sure = _runs(labels) == len(names) or _NAMES_OWNER.fullmatch(folded(header))
        if is_sure and not isinstance(table.options.where.get(header), tuple):
            raise InputError(f"{table.label}: the rows belong to several {quoted(header)}: {mend}")
        # Daily rows may well name their weekdays.
        if 2 * turns > len(labels) >= 3 * len(names) and np.ptp(times_s) < len(times_s) * DAY_S / 2:
            notes.append(
                f"{table.label}: {quoted(header)} keeps changing. If it tells meters apart, {mend}"
            )


def _label_columns(table: Table, taken: list[int]) -> list[int]:
    return [at for at in table.shared(_labels) if at not in taken]


def _labels(table: Table) -> list[int]:
    """Those that may say whose row it is: by a name, or by a number under a header such as `id`."""

    def is_label(header: str, cell: str) -> bool:
        if re.fullmatch(r"[-+]?(\d{0,5}|[\d ]*[.,][\d.,]*)", cell):  # `Station` may be a consumer
            return bool((named := _NAMES_OWNER.fullmatch(folded(header))) and named["numbered"])
        return cell[:1].isalpha() or bool(_NAMES_OWNER.fullmatch(folded(header)))

    sample = table.rows[:: len(table.rows) // 3 + 1]
    columns = enumerate(table.header)
    return [at for at, header in columns if all(is_label(header, row[at]) for row in sample)]


def _averaged(rows: Rows, clashes: list[int], labels: list[int], notes: list[str]) -> Rows:
    """Only a logger that stamps to the second may have two values for one time."""
    table, row = rows.table, clashes[0]
    differing = [at for at in labels if table.rows[row][at] != table.rows[row - 1][at]]
    if differing:
        mend = (
            f"The rows differ in {listed(table.header[at] for at in differing)}: "
            "choose one kind with `where`."
        )
    elif (rows.times_s % 60).any() and 2 * len(clashes) < len(rows.times_s):
        notes.append(
            f"{table.place(row)}: {len(clashes)} reading(s) share their second with another, "
            "and their mean was taken."
        )
        _, group = np.unique(rows.times_s, return_inverse=True)
        means = [
            np.bincount(group, np.nan_to_num(values))
            / np.where(counts := np.bincount(group, ~np.isnan(values)), counts, np.nan)
            for values in rows.values.T
        ]
        return replace(rows, values=np.column_stack(means)[group])
    elif rows.zoned:
        mend = "Delete one of them, or choose one meter or area with `where`."
    else:
        mend = (
            "If the times are local, set `timezone` to their zone, such as Europe/Berlin; "
            "if the time of day has a column of its own, list both under `time_column`."
        )
    raise InputError(
        f"{table.place(row)}: {spelled(rows.times_s[row])} UTC comes twice, with another value on "
        f"line {table.lines[row - 1]}. {mend}"
    )


def _runs(cells: Array) -> int:
    return 1 + int((cells[1:] != cells[:-1]).sum())
