"""Stored results as line protocol. Every number is a float, since a field keeps its first type."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.schema import Scenario
from twin.results import Chunk

# Line protocol cannot carry control characters, and versions disagree on a backslash that comes
# before another or before a delimiter. Look-alikes take their place.
_AMBIGUOUS_BACKSLASH = re.compile(r"\\(?=[\\,= ]|\Z)")
_CONTROL_PICTURES = {code: 0x2400 + code for code in range(0x20)}
_TAG_ESCAPES = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ "})
STRING_ESCAPES = str.maketrans({'"': r"\"", "\\": r"\\"}) | _CONTROL_PICTURES


def lines(run_id: str, chunk: Chunk) -> Iterator[str]:
    """All points of a chunk. Sent twice, they overwrite themselves."""
    run = f"run={escaped(run_id)}"
    rows, is_solve = chunk.rows, pc.equal(chunk.plans["role"], "solve")
    plans, solves = chunk.plans.filter(pc.invert(is_solve)), chunk.plans.filter(is_solve)
    yield from _points(
        rows, _joined(_texts(rows["kind"]), ",name=", _texts(rows["name"]), f",{run}")
    )
    yield from _points(plans, _plan_series(run, plans))
    yield from (_solve(run, solve) for solve in solves.to_pylist())
    yield f"kpi,{run} {field_set(chunk.kpis.items())} {math.floor(chunk.end.timestamp())}"


def outage_lines(run_id: str, scenario: Scenario, chunk: Chunk) -> Iterator[str]:
    """A point in each step of the chunk in which an outage holds."""
    times_s = np.unique(_seconds(chunk.rows["time"])) if scenario.outages else np.array([])
    for name, outage in scenario.outages.items():
        tags = f"announced={str(outage.announced).lower()},element={escaped(outage.element)}"
        since_s = times_s - math.floor(outage.start.timestamp())
        for time_s in times_s[(since_s >= 0) & (since_s < 3600 * outage.hours)]:
            yield f"outage,{tags},name={escaped(name)},run={escaped(run_id)} out=1.0 {time_s}"


def values_by_time(chunk: Chunk) -> tuple[set[str], dict[int, int]]:
    """The measurements that hold a chunk's rows and plans, and how many values each second has."""
    measurements: set[str] = set()
    times_s = []
    plans = chunk.plans.filter(pc.not_equal(chunk.plans["role"], "solve"))
    for table, column in ((chunk.rows, "kind"), (plans, "role")):
        sent = table.select(["time", column]).filter(np.isfinite(table["value"].to_numpy()))
        measurements.update(pc.unique(sent[column]).to_pylist())
        times_s.append(_seconds(sent["time"]))
    seconds, counts = np.unique(np.concatenate(times_s), return_counts=True)
    return measurements, dict(zip(seconds.tolist(), counts.tolist(), strict=True))


def tag_as_stored(text: str) -> str:
    """The text by which a query finds a tag."""
    unambiguous = _AMBIGUOUS_BACKSLASH.sub("\N{FULLWIDTH REVERSE SOLIDUS}", text)
    return unambiguous.translate(_CONTROL_PICTURES)


def _plan_series(run: str, plans: pa.Table) -> pa.Array:
    # The lead tells plans apart as the time of issue would, without new series for every plan.
    lead_s = _digits(_seconds(plans["time"]) - _seconds(plans["issued"]))
    role, kind, name = (_texts(plans[column]) for column in ("role", "kind", "name"))
    return _joined(role, ",kind=", kind, ",lead_s=", lead_s, ",name=", name, f",{run}")


def _solve(run: str, solve: dict[str, Any]) -> str:
    figures = ("solve_seconds", "iterations", "fallback", "delay_s")
    fields = field_set((key, solve[key]) for key in figures)
    status = solve["status"].translate(STRING_ESCAPES)
    return f'solve,{run} {fields},status="{status}" {math.floor(solve["issued"].timestamp())}'


def _points(rows: pa.Table, series: pa.Array) -> list[str]:
    """A line for each series and time. Arrow is quick at this, and lets the run go on meanwhile."""
    values = rows["value"].to_numpy()
    fields = _joined(_texts(rows["variable"]), "=", _digits(values))
    table = pa.table({"series": series, "time": _seconds(rows["time"]), "field": fields})
    table = table.filter(np.isfinite(values))
    points = table.group_by(["series", "time"], use_threads=False).aggregate([("field", "list")])
    fields = pc.binary_join(points["field_list"], ",")
    return _joined(points["series"], " ", fields, " ", _digits(points["time"])).to_pylist()


def _joined(*pieces: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*pieces, "")


def _texts(column: pa.ChunkedArray) -> pa.Array:
    coded = column.combine_chunks().dictionary_encode()
    return pa.array(map(escaped, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)


def _digits(numbers: np.ndarray | pa.Array) -> pa.Array:
    """The shortest text that reads back as the same number."""
    return pc.cast(numbers, pa.string())


def field_set(values: Iterable[tuple[str, float | None]]) -> str:
    return ",".join(
        f"{key}={float(value)!r}"
        for key, value in values
        if value is not None and math.isfinite(value)
    )


def _seconds(times: pa.ChunkedArray) -> np.ndarray:
    return times.to_numpy().astype("datetime64[s]").astype(np.int64)


def escaped(text: str) -> str:
    return tag_as_stored(text).translate(_TAG_ESCAPES)
