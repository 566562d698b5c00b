"""Which stored parts of a run can be trusted, and the running KPIs that each carries."""

import json
from pathlib import Path

import pyarrow.parquet as pq

from scenarios.errors import InputError
from twin.results import layout
from twin.results.reading import blamed_on


def unbroken_parts(folder: Path, hours: float) -> list[Path]:
    """The parts of the time series up to the first gap, which must not lie within `hours`.

    Beyond them a gap is no damage: a listing can miss a part that is written meanwhile.
    """
    found, until_s = [], 0
    for part in layout.parts(folder / layout.TIMESERIES):
        start_s, end_s = layout.part_span_s(part)
        if until_s == start_s < end_s:
            found.append(part)
            until_s = end_s
    if until_s < round(3600 * hours):
        raise InputError(
            f"{folder / layout.TIMESERIES} is damaged: the part after hour {until_s / 3600:g} "
            "is missing. Restore it, or repeat the run."
        )
    return found


def running_kpis(part: Path) -> dict[str, float]:
    with blamed_on(part):
        return json.loads(pq.read_metadata(part).metadata[layout.RUNNING_KPIS])
