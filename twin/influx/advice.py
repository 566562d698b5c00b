"""Advice as line protocol, and which hours InfluxDB already has advice for."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Any

import pandas as pd

from twin.influx.influxql import literal
from twin.influx.points import STRING_ESCAPES, escaped, field_set, tag_as_stored
from twin.influx.server import QueryError, Server
from twin.influx.stream import BATCH_LINES

STATUS = "advice_status"
_FIGURES = ("stale", "held", "saving", "cost", "cost_weather_curve")


class AdviceStore:
    """The advice of one scenario. A point that is sent again overwrites itself."""

    def __init__(self, server: Server, scenario_name: str) -> None:
        self._server = server
        name = scenario_name or "scenario"
        self._tag = f"scenario={escaped(name)}"
        self._where = f'"scenario" = {literal(tag_as_stored(name))}'

    def staleness(self, since_s: float, now_s: float) -> dict[float, bool]:
        """By the hour that has advice."""
        found = self._server.query_over(
            f'SELECT "stale" FROM {STATUS} WHERE {self._where} AND', since_s, now_s
        )
        return {float(time_s): bool(stale) for part in found for time_s, stale in part.rows}

    def write_tables(
        self, at_s: float, now_s: float, plan: pd.DataFrame, last_hour: pd.DataFrame
    ) -> None:
        is_newest = not self.staleness(at_s + 1, now_s)
        lines = chain(self._plan(at_s, plan, is_newest), self._last_hour(at_s, last_hour))
        while batch := "\n".join(islice(lines, BATCH_LINES)):
            self._write(batch)

    def write_status(self, at_s: float, summary: Mapping[str, Any]) -> None:
        """It marks the hour as done, so it goes last."""
        figures = {key: summary.get(key) for key in _FIGURES} | {"issued_ms": 1000 * at_s}
        fields = field_set(figures.items())
        text = " ".join(summary["warnings"]).translate(STRING_ESCAPES)
        self._write(f'{STATUS},{self._tag} {fields},warnings="{text}" {at_s:.0f}')

    def _plan(self, at_s: float, plan: pd.DataFrame, is_newest: bool) -> Iterator[str]:
        """`advice` keeps every plan. `advised` has the one in force, and ahead of it the newest."""
        # A series for each customer and lead would be more than many servers allow.
        for time, kind, name, variable, value in plan.itertuples(index=False):
            if kind != "consumer" and (field := field_set([(variable, value)])):
                lead_s = round(time.timestamp() - at_s)
                rest = f"name={escaped(name)},{self._tag} {field} {time.timestamp():.0f}"
                yield f"advice,kind={kind},lead_s={lead_s},{rest}"
                if is_newest or not lead_s:
                    yield f"advised,kind={kind},{rest}"

    def _last_hour(self, at_s: float, last_hour: pd.DataFrame) -> Iterator[str]:
        for kind, name, variable, *values in last_hour.itertuples(index=False):
            for measurement, value in zip(("measured", "estimated"), values, strict=True):
                if field := field_set([(variable, value)]):
                    tags = f"kind={kind},name={escaped(name)},{self._tag}"
                    yield f"{measurement},{tags} {field} {at_s - 3600:.0f}"

    def _write(self, lines: str) -> None:
        if not (answer := self._server.write(lines)).written:
            raise QueryError(answer)
