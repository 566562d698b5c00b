"""What the judge of meters has found, and how it is told."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Array, Mask
from scenarios.meter_samples import HOUR_S
from scenarios.readers.spelling import quoted
from scenarios.readers.times.intervals import TimeRange
from scenarios.readers.times.stamps import spelled
from scenarios.schema import Scenario

FILE = "findings.csv"
COLUMNS = ["meter", "kind", "name", "finding", "start", "end", "mend", "cause"]
HABIT = 3  # so many findings of one kind and meter are told as one
LONG_S = 12 * HOUR_S
MOST_WARNINGS = 10

# By cause: the mend.
OF_METERS = {
    "silent": "Check its power and its link to the logger.",
    "dead": "Check the sensor and its wiring.",
    "frozen": "Restart its transmitter or the logger, or replace the sensor.",
    "swapped": "Exchange the two sensors' wires, or their `column`.",
    "wrong unit": "Set its `unit`, or else `scale`: 3.6 is m3/h or t/h read as kg/s.",
    "beyond limits": "Check its `unit` and range, or else correct the limit in the scenario.",
    "on the return": "Move the sensor to the supply pipe, or correct its `column` or `variable`.",
    "offset": "Hold it against a second meter, and replace it or set its `offset` or `scale`.",
}
CLOCK, LEAK, LOSS, WARM_RETURN = "clock", "missing water", "higher loss", "warm return"
MENDS = OF_METERS | {
    CLOCK: "Set the logger's clock, or the meter's `timezone`. Its times were moved for now.",
    LEAK: "Look for a leak or an open bypass. If there is none, check the plant's flow meter.",
    LOSS: "Look for wet insulation or a leak there. If there is none, check the thermometers.",
    WARM_RETURN: "Check its valves, its heat exchanger and its setpoints.",
}


@dataclass(frozen=True)
class Finding:
    meter: str
    kind: str
    name: str
    cause: str
    evidence: str
    span: TimeRange

    @classmethod
    def of(cls, scenario: Scenario, name: str, cause: str, text: str, span: TimeRange) -> "Finding":
        meter = scenario.meters[name]
        return cls(name, meter.kind, str(meter.element), cause, text, span)

    @property
    def leaves_out(self) -> bool:
        return self.cause in OF_METERS

    def overlaps(self, span: TimeRange) -> bool:
        return self.span[0] < span[1] and span[0] < self.span[1]

    def __str__(self) -> str:
        start, end = map(spelled, self.span)
        return (
            f"meter {quoted(self.meter)}, {start} to {end} UTC, {self.cause}: {self.evidence}"
            f"{', so it is left out' * self.leaves_out}. {MENDS[self.cause]}"
        )


def episodes(is_so: Mask, edges_s: Array, least_s: float, pause_s: float = 0) -> list[TimeRange]:
    """The stretches in which it holds for `least_s` on end. They go on across short pauses."""
    runs = edges_s[np.diff(is_so, prepend=False, append=False)].reshape(-1, 2)
    found: list[TimeRange] = []
    for start_s, end_s in runs.tolist():
        if found and start_s - found[-1][1] <= pause_s:
            found[-1] = found[-1][0], end_s
        elif end_s - start_s >= least_s:
            found.append((start_s, end_s))
    return found


def during(span: TimeRange, edges_s: Array) -> Mask:
    return (edges_s[1:] > span[0]) & (edges_s[:-1] < span[1])


def told(findings: Iterable[Finding]) -> list[Finding]:
    """The latest first."""
    alike: dict[tuple[str, str], list[Finding]] = {}
    for finding in sorted(findings, key=lambda finding: -finding.span[1]):
        alike.setdefault((finding.meter, finding.cause), []).append(finding)
    for own in alike.values():
        if len(own) >= HABIT:
            more = f" ({len(own)} times since {spelled(own[-1].span[0])} UTC)"
            own[:] = [replace(own[0], evidence=own[0].evidence + more)]
    return sorted((each for own in alike.values() for each in own), key=lambda f: -f.span[1])


def table(findings: Iterable[Finding]) -> pd.DataFrame:
    rows = [
        [f.meter, f.kind, f.name, f"{f.cause}: {f.evidence}", *f.span, MENDS[f.cause], f.cause]
        for f in told(findings)
    ]
    return from_records(rows, "s")


def from_records(rows: list[Any], unit: str | None = None) -> pd.DataFrame:
    found = pd.DataFrame(rows, columns=COLUMNS)
    return found.assign(
        **{k: pd.to_datetime(found[k], unit=unit, utc=True) for k in ("start", "end")}
    )


def warnings(findings: Sequence[Finding], since_s: float) -> Iterator[str]:
    """Of those that last long, or beyond `since_s`."""
    pressing = [f for f in told(findings) if f.span[1] > since_s or np.ptp(f.span) > LONG_S]
    yield from map(str, pressing[:MOST_WARNINGS])
    if more := pressing[MOST_WARNINGS:]:
        yield f"{len(more)} more findings are in the {FILE} of a replay or of advice."


def is_finding(warning: str) -> bool:
    return warning.startswith("meter '") and warning.endswith(tuple(MENDS.values()))
