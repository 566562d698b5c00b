"""Reading the samples of meters that name no file."""

from collections.abc import Iterable
from contextlib import closing
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from scenarios import meter_units
from scenarios.errors import InputError
from scenarios.keys import FrozenTable
from scenarios.readers.running_totals import count_of_rises
from scenarios.readers.spelling import listed, quoted
from scenarios.readers.times.intervals import TimeRange
from scenarios.schema import Scenario
from scenarios.schema.meters import Meter
from twin.errors import RunError
from twin.influx.influxql import Series, identifier, literal
from twin.influx.server import QueryError, Server, connect_to_read

MOST_SAMPLES = 200_000
_EARLIER_S = 86_400  # a sample that reaches into the period may have begun this much before it


def read_once(url: str, scenario: Scenario, period: TimeRange) -> Scenario:
    with closing(connect_to_read(url)) as server:
        try:
            return with_samples(server, scenario, scenario.meters, period)
        except QueryError as error:
            raise RunError(f"cannot read the meters from {server.url} ({error})") from error


def with_samples(
    server: Server, scenario: Scenario, names: Iterable[str], period: TimeRange
) -> Scenario:
    """With only these meters. Raises QueryError if the server is away."""
    meters = {name: scenario.meters[name] for name in names}
    for name, meter in meters.items():
        if meter.values is None:
            meters[name] = _read(server, name, meter, period)
    return scenario.model_copy(update={"meters": FrozenTable(meters)})


def last_sample_s(server: Server, meter: Meter, until_s: float) -> float | None:
    field, series = _place(meter)
    found = server.query_over(f"SELECT last({field}) {series}", 0, until_s)
    return max((float(part.rows[0][0]) for part in found), default=None)


def _place(meter: Meter) -> tuple[str, str]:
    """Its field, and the clauses that choose its series, up to the condition on time."""
    tags = {"name": "{element}"} if meter.tags is None else meter.tags

    def own(text: str) -> str:
        return text.replace("{element}", str(meter.element))

    conditions = "".join(f" {identifier(k)} = {literal(own(v))} AND" for k, v in tags.items())
    measurement = identifier(own(meter.measurement or meter.kind))
    return identifier(own(meter.field or meter.variable)), f"FROM {measurement} WHERE{conditions}"


def _read(server: Server, name: str, meter: Meter, period: TimeRange) -> Meter:
    """As they were logged, so that they are cleaned as a file's are."""
    field, series = _place(meter)
    span, notes = (period[0] - _EARLIER_S, period[1]), meter.notes
    try:
        found = server.query_over(
            f"SELECT {field} {series}", *span, f"GROUP BY * LIMIT {MOST_SAMPLES}"
        )
        if sum(len(part.rows) for part in found) >= MOST_SAMPLES:
            found = _thinned(server, meter, found, span)
            notes += (f"meters.{name}: it is logged so often that one sample a minute was read.",)
        rows = {float(time): float(value) for part in found for time, value in part.rows}
    except (QueryError, TypeError, ValueError) as error:
        if isinstance(error, QueryError) and (error.answer.away or error.answer.status > 400):
            raise
        raise InputError(
            f"meters.{name}: InfluxDB gives no numbers for it ({error}). Check its `field`."
        ) from None
    _refuse_several(name, found)
    times_s = sorted(rows)
    first_s = min(rows, default=period[0])
    return meter.model_copy(
        update={
            "start": datetime.fromtimestamp(first_s, UTC),
            "times_s": tuple(time_s - first_s for time_s in times_s),
            "values": tuple(map(rows.__getitem__, times_s)),
            "origin": f"{field} of {quoted(meter.measurement or meter.kind)} in InfluxDB",
            "notes": notes,
        }
    )


def _thinned(server: Server, meter: Meter, found: list[Series], span: TimeRange) -> list[Series]:
    """No mean, in which a spike would pass for a reading. Amounts of an interval are summed."""
    (field, series), values = _place(meter), np.array([row[1] for row in found[0].rows], float)
    unit = meter_units.parse(meter.unit) if meter.unit else None
    is_amount = unit and unit.quantity in meter_units.AMOUNTS and meter.variable != "stored_mwh"
    is_total = meter.running_total or (meter.running_total is None and count_of_rises(values))
    choice = "sum" if is_amount and not is_total else "first"
    return server.query_over(
        f"SELECT {choice}({field}) {series}", *span, "GROUP BY time(1m), * fill(none)"
    )


def _refuse_several(name: str, found: list[Series]) -> None:
    """One series may follow another, as when a meter is replaced."""
    ordered = sorted((part for part in found if part.rows), key=lambda part: part.rows[0][0])
    for one, other in pairwise(ordered):
        if one.tags != other.tags and other.rows[0][0] <= one.rows[-1][0]:
            key = next(
                key for key in {*one.tags, *other.tags} if one.tags.get(key) != other.tags.get(key)
            )
            raise InputError(
                f"meters.{name}: several series in InfluxDB fit it, with {quoted(key)} as "
                f"{listed(part.tags.get(key, '') for part in (one, other))}. Narrow its `tags`."
            )
