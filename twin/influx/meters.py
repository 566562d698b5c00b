"""Reading the samples of meters that name no file."""

from collections.abc import Iterable
from contextlib import closing
from datetime import UTC, datetime

from scenarios import meter_units
from scenarios.errors import InputError
from scenarios.keys import FrozenTable
from scenarios.readers.spelling import quoted
from scenarios.readers.times.intervals import TimeRange
from scenarios.schema import Scenario
from scenarios.schema.meters import Meter
from twin.errors import RunError
from twin.influx.answer import NO_ANSWER
from twin.influx.influxql import identifier, literal
from twin.influx.server import QueryError, Server, connect

_EARLIER_S = 86_400  # a sample that reaches into the period may have begun this much before it


def read_once(url: str, scenario: Scenario, period: TimeRange) -> Scenario:
    with closing(connect(url)) as server:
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
            meters[name] = _read(server, name, meter, period, scenario.steps.network_s)
    return scenario.model_copy(update={"meters": FrozenTable(meters)})


def last_sample_s(server: Server, meter: Meter, until_s: float) -> float | None:
    field, series = _place(meter)
    found = server.query(f"SELECT last({field}) {series} time <= {until_s:.0f}s")
    return float(found[0].rows[0][0]) if found else None


def _place(meter: Meter) -> tuple[str, str]:
    """Its field, and the clauses that choose its series, up to the condition on time."""
    tags = {"name": "{element}"} if meter.tags is None else meter.tags

    def own(text: str) -> str:
        return text.replace("{element}", str(meter.element))

    conditions = "".join(f" {identifier(k)} = {literal(own(v))} AND" for k, v in tags.items())
    measurement = identifier(own(meter.measurement or meter.kind))
    return identifier(own(meter.field or meter.variable)), f"FROM {measurement} WHERE{conditions}"


def _read(server: Server, name: str, meter: Meter, period: TimeRange, step_s: int) -> Meter:
    """The server averages a fast meter over each step. Amounts cannot be averaged."""
    field, series = _place(meter)
    series += f" time >= {period[0] - _EARLIER_S:.0f}s AND time <= {period[1]:.0f}s"
    unit = meter_units.parse(meter.unit) if meter.unit else None
    is_amount = meter.running_total or (unit and unit.quantity in meter_units.AMOUNTS)
    # A step that is stamped at its end holds its last second, and not its first.
    late_s = int(meter.stamps == "end" and not is_amount)
    statement = f"SELECT mean({field}) {series} GROUP BY time({step_s}s, {late_s}s) fill(none)"
    try:
        found = server.query(f"SELECT {field} {series}" if is_amount else statement)
        rows = {float(time): float(value) for part in found for time, value in part.rows}
    except (QueryError, TypeError, ValueError) as error:
        status = error.answer.status if isinstance(error, QueryError) else 200
        if status == NO_ANSWER or status > 400:
            raise
        raise InputError(
            f"meters.{name}: InfluxDB gives no numbers for it ({error}). Check its `field`."
        ) from None
    first_s = min(rows, default=period[0])
    return meter.model_copy(
        update={
            "start": datetime.fromtimestamp(first_s + late_s * (step_s - 1), UTC),
            "step_s": meter.step_s or step_s,
            "times_s": tuple(time_s - first_s for time_s in rows),
            "values": tuple(rows.values()),
            "origin": f"{field} of {quoted(meter.measurement or meter.kind)} in InfluxDB",
        }
    )
