"""Counts a run's values in InfluxDB, since only a read proves a write.

InfluxDB Cloud and InfluxDB 3 accept points that they then drop, for their age or for a limit on
the number of series.
"""

import time
from collections import Counter, deque
from dataclasses import dataclass
from datetime import UTC, datetime

from twin.influx.influxql import identifier, literal
from twin.influx.points import tag_as_stored, values_by_time
from twin.influx.server import QueryError, Server
from twin.results import Chunk

ARRIVAL_S = 10.0  # InfluxDB Cloud stores what it has accepted with a delay
POLL_S = 0.25
# A query costs the server much the same for any period. This one is 72 of InfluxDB 3's 432 files.
QUERIED_S = 12 * 3600
# In a paced run, look before even the shortest retention has removed what did arrive.
LOOK_EVERY_S = 600


@dataclass(frozen=True)
class Span:
    """How many values the server should hold between two times, in seconds since 1970."""

    start_s: int
    end_s: int
    measurements: tuple[str, ...]
    values: int


class ReadBack:
    def __init__(self, server: Server, run_id: str, start: datetime) -> None:
        self.unreadable: str | None = None  # the server's reason
        self._server, self._run_id = server, run_id
        self._until_s = int(start.timestamp())
        self._measurements: tuple[str, ...] = ()
        self._ahead: Counter[int] = Counter()  # values by time, since plans reach beyond their part
        self._awaited: deque[Span] = deque()
        self._looked_at = time.monotonic()
        self._held: Counter[tuple[int, int]] = Counter()  # by period, as last counted

    def span_of(self, chunk: Chunk) -> Span:
        """Takes every chunk of the run, in order."""
        start_s, self._until_s = self._until_s, int(chunk.end.timestamp())
        measurements, values = values_by_time(chunk)
        if not measurements.issubset(self._measurements):
            self._measurements = tuple(sorted(measurements.union(self._measurements)))
        self._ahead.update(values)
        due = {at_s: self._ahead.pop(at_s) for at_s in list(self._ahead) if at_s < self._until_s}
        count = sum(count for at_s, count in due.items() if at_s >= start_s)
        return Span(start_s, self._until_s, self._measurements, count)

    def missing(self, span: Span) -> int | None:
        """How many of the span's values the server lacks. None if it cannot be read."""
        if self.unreadable:
            return None
        period = span.start_s, span.end_s
        if self._held[period] < span.values:
            try:
                self._held = self._count_from(span)
            except (QueryError, ValueError) as error:
                self.unreadable = str(error)
                return None
        return max(span.values - self._held[period], 0)

    def expect(self, span: Span) -> None:
        """Note what was just sent. It is looked for now and then, but not waited for."""
        self._awaited.append(span)
        gathered = span.end_s - self._awaited[0].start_s >= QUERIED_S
        if gathered or time.monotonic() > self._looked_at + LOOK_EVERY_S:
            self._tick_off()

    def losses(self) -> str | None:
        """Wait for as long as values keep arriving, and describe those that never did."""
        self.unreadable = None  # the server may have been away for a moment
        deadline = time.monotonic() + ARRIVAL_S
        while self._awaited and not self.unreadable and time.monotonic() < deadline:
            if self._tick_off():
                deadline = time.monotonic() + ARRIVAL_S
            elif not self.unreadable:
                time.sleep(POLL_S)
        lost = {span: count for span in self._awaited if (count := self.missing(span))}
        if not lost:
            return None
        first_s, last_s = min(span.start_s for span in lost), max(span.end_s for span in lost)
        return (
            f"it accepted and then dropped {sum(lost.values()):,} values between {_time(first_s)} "
            f"and {_time(last_s)}. Lengthen the bucket's retention, or raise its limit of series"
        )

    def _count_from(self, span: Span) -> Counter[tuple[int, int]]:
        """The values in this span, and in the periods of its length that follow."""
        length_s = span.end_s - span.start_s
        found = self._server.query(
            f"SELECT count(*) FROM {', '.join(map(identifier, span.measurements))} "
            f'WHERE "run" = {literal(tag_as_stored(self._run_id))} '
            f"AND time >= {span.start_s}s AND time < {span.start_s + max(length_s, QUERIED_S)}s "
            f"GROUP BY time({length_s}s, {span.start_s % length_s}s) fill(none)"
        )
        held: Counter[tuple[int, int]] = Counter()
        for series in found:
            if series.measurement not in span.measurements:
                raise ValueError("it gives one answer to all queries")  # as VictoriaMetrics does
            for start_s, *counts in series.rows:
                held[start_s, start_s + length_s] += sum(filter(None, counts))
        return held

    def _tick_off(self) -> bool:
        self._looked_at = time.monotonic()
        before = len(self._awaited)
        while self._awaited and self.missing(self._awaited[0]) == 0:
            self._awaited.popleft()
        return len(self._awaited) < before


def _time(time_s: int) -> str:
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%dT%H:%MZ}"
