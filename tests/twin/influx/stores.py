"""Sending a run, and its values as its folder and as a server hold them."""

import pandas as pd
from typer.testing import CliRunner

import twin
from twin.cli import build_app
from twin.results import chunks


def cli(*arguments):
    return CliRunner().invoke(build_app(), [str(argument) for argument in arguments])


def seconds(times):
    return times.astype("int64") // 10**9


def in_parquet(folder):
    """Each value by measurement, kind, name, lead, field and time."""
    rows = pd.read_parquet(folder / "timeseries.parquet")
    found = {
        (row.kind, "", row.name, "", row.variable, row.time_s): row.value
        for row in rows.assign(time_s=seconds(rows.time)).itertuples()
    }
    plans = pd.read_parquet(folder / "plans.parquet")
    plans = plans.assign(time_s=seconds(plans.time), issued_s=seconds(plans.issued))
    for row in plans.itertuples():
        if row.role == "solve":
            for field in ("solve_seconds", "iterations", "fallback", "delay_s", "status"):
                found["solve", "", "", "", field, row.issued_s] = getattr(row, field)
        else:
            lead = str(row.time_s - row.issued_s)
            found[row.role, row.kind, row.name, lead, row.variable, row.time_s] = row.value
    for chunk in chunks(twin.open_run(folder)):
        for key, value in chunk.kpis.items():
            found["kpi", "", "", "", key, int(chunk.end.timestamp())] = value
    return found


def in_influxdb(server, run_id, database="twin"):
    found = {}
    for series in server.query(f"SELECT * FROM /./ WHERE run = '{run_id}' GROUP BY *", database):
        tags = [series["tags"].get(key, "") for key in ("kind", "name", "lead_s")]
        for time_s, *values in series["values"]:
            for field, value in zip(series["columns"][1:], values, strict=True):
                if value is not None:
                    found[series["name"], *tags, field, time_s] = value
    return found


class Idle(twin.Controller):
    def plan(self, measurements, forecast):
        return twin.Plan(time=forecast.values.index)


def push(folder, gateway):
    return cli("push", folder, "--influx", gateway.url)


def arrived(gateway, folder):
    found = in_influxdb(gateway.store, twin.open_run(folder).run_id, gateway.bucket)
    return {key: value for key, value in found.items() if key[0] != "outage"}
