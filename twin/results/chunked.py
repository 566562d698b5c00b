"""A run's tables part by part, so that reading a run of any length needs the same memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from twin.results import layout
from twin.results.parts import running_kpis, unbroken_parts
from twin.results.reading import blamed_on
from twin.results.result import Result


@dataclass(frozen=True)
class Chunk:
    """One stored span of a run, with the running KPIs at its end."""

    end: pd.Timestamp
    rows: pa.Table
    plans: pa.Table
    kpis: dict[str, float]


def chunks(result: Result, since: pd.Timestamp | None = None) -> Iterator[Chunk]:
    """The spans stored by now that start at or after `since`."""
    start = pd.Timestamp(result.scenario.start).tz_convert("UTC")
    since_s = 0 if since is None else (since - start).total_seconds()
    for part in unbroken_parts(result.path, result.kpis["hours"]):
        start_s, end_s = layout.part_span_s(part)
        if start_s >= since_s:
            rows, issued = _read(part), result.path / layout.PLANS / part.name
            plans = _read(issued) if issued.exists() else layout.PLANS_SCHEMA.empty_table()
            end = start + pd.Timedelta(seconds=end_s)
            yield Chunk(end, rows, plans, running_kpis(part))


def _read(part: Path) -> pa.Table:
    with blamed_on(part), pq.ParquetFile(part) as file:
        return file.read(use_threads=False)
