"""The files of a run's folder, and the columns of its tables."""

from pathlib import Path

import pyarrow as pa

FORMAT_VERSION = 1
# States only gain keys, so that the checkpoints of every release still resume.
CHECKPOINT_VERSION = 1

RUN = "run.json"
KPIS = "kpis.json"
CHECKPOINT = "checkpoint.json"
REPORT = "report.html"
DELIVERIES = "influx.json"
TIMESERIES = "timeseries.parquet"
PLANS = "plans.parquet"

# In a folder of advice, which is valid for its hour and for as long as the next may be late.
ADVICE, SETPOINT, VALID_S = "advice.json", "setpoint.json", 3600 + 900

TIME = pa.timestamp("ns", tz="UTC")
TIMESERIES_SCHEMA = pa.schema(
    {
        "time": TIME,
        "duration_s": pa.int64(),
        "kind": pa.string(),
        "name": pa.string(),
        "variable": pa.string(),
        "value": pa.float64(),
    }
)
SOLVE_SCHEMA = pa.schema(
    {
        "status": pa.string(),
        "iterations": pa.int64(),
        "solve_seconds": pa.float64(),
        "fallback": pa.bool_(),
        "delay_s": pa.int64(),
    }
)
PLANS_SCHEMA = pa.schema(
    [("issued", TIME), ("role", pa.string()), *TIMESERIES_SCHEMA, *SOLVE_SCHEMA]
)
TABLES = {TIMESERIES: TIMESERIES_SCHEMA, PLANS: PLANS_SCHEMA}

# The key, in the metadata of each part of the time series, of the running KPIs at its end.
RUNNING_KPIS = b"twin.kpis"


def part_name(start_s: int, end_s: int) -> str:
    """Each table is a folder of parts, named for the seconds of the run that they cover."""
    return f"{start_s:010d}-{end_s:010d}.parquet"


def part_span_s(part: Path) -> tuple[int, int]:
    start_s, end_s = part.stem.split("-")
    return int(start_s), int(end_s)


def parts(table: Path) -> list[Path]:
    """In the order of time. The first is empty, so that a table has its columns from the start."""
    return sorted(table.glob(f"{'[0-9]' * 10}-{'[0-9]' * 10}.parquet"))
