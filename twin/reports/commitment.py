"""When units ran, against their plans, how often they started, and what was out of service."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from scenarios.units import kinds_that
from twin.reports import colours
from twin.reports.charts import Chart, Stretch, stretches
from twin.reports.control import LEAD_COLOURS, lead_label, planned
from twin.reports.history import History
from twin.reports.labels import number
from twin.reports.page import Block, PageTable, Section

MOST_LANES = 24
_KINDS = kinds_that("can_switch")


def commitment_section(history: History) -> Section:
    starts = _by_unit(history, "starts")
    outages = {announced: list(_outages(history, announced)) for announced in (True, False)}
    failed = [stretch.lane for found in outages.values() for stretch in found]
    busiest = starts.sort_values(ascending=False, kind="stable").index
    names = list(dict.fromkeys([*failed, *busiest]))
    if not names:
        return Section("Commitment and outages", [])
    blocks: list[Block] = [_timeline(history, names[:MOST_LANES], outages)]
    blocks += [_starts_table(history, starts)] if len(starts) else []
    note = f"The chart shows {MOST_LANES} of {len(names)} elements." if names[MOST_LANES:] else ""
    return Section("Commitment and outages", blocks, note)


def _timeline(history: History, lanes: list[str], outages: dict[bool, list[Stretch]]) -> Chart:
    """In each lane the outcome lies on top, and the plans in thin strips under it."""
    layers = [
        ("Announced outage", outages[True], colours.MUTED, (-0.45, 0.45), True),
        ("Unannounced outage", outages[False], colours.LIMIT, (-0.45, 0.45), True),
    ]
    on = history.plant.by_name("on", *_KINDS)
    layers.append(("On", list(_running(history, on)), colours.COMFORT, (-0.35, 0.05), False))
    for at, (lead_s, binned) in enumerate(history.foreseen.items()):
        found = list(_running(history, planned(binned, _KINDS, "on")))
        label = f"Planned on, {lead_label(history, lead_s)} ahead"
        layers.append((label, found, LEAD_COLOURS[at], (0.1 + 0.15 * at, 0.22 + 0.15 * at), False))
    traces = [
        stretches(label, shown, colour, across, hatched=hatched)
        for label, found, colour, across, hatched in layers
        if (shown := [stretch for stretch in found if stretch.lane in lanes])
    ]
    note = "A paler bar means on for a part of the time." if (on % 1).any(axis=None) else ""
    if not traces:
        note = "No unit with commitment ran."
    period = history.start, history.end
    return Chart("In and out of service", "", traces, wide=True, note=note, lanes=(lanes, period))


def _running(history: History, share: pd.DataFrame) -> Iterator[Stretch]:
    """Successive intervals that a unit ran for the same share of, joined."""
    edges = history.times.append(pd.DatetimeIndex([history.end]))
    for name in share:
        values = share[name].fillna(0.0).to_numpy()
        changes = np.flatnonzero(np.diff(values, prepend=-1.0, append=-1.0))
        for first, last in pairwise(changes):
            if values[first] > 0:
                yield Stretch(name, edges[first], edges[last], min(values[first], 1.0))


def _outages(history: History, announced: bool) -> Iterator[Stretch]:
    for outage in history.scenario.outages.values():
        start = pd.Timestamp(outage.start).tz_convert("UTC")
        from_s = (start - history.start).total_seconds()
        until_s = min(from_s + 3600 * outage.hours, (history.end - history.start).total_seconds())
        if outage.announced == announced and max(from_s, 0) < until_s:
            end = history.start + pd.Timedelta(seconds=until_s)
            yield Stretch(outage.element, max(start, history.start), end)


def _starts_table(history: History, starts: pd.Series) -> PageTable:
    scenario = history.scenario
    hours_on = _by_unit(history, "on") * scenario.steps.network_s / 3600
    rules = scenario.commitments
    rows = [
        [name, number(hours_on[name]), number(round(count)), number(count * rules[name].start_cost)]
        for name, count in starts.items()
    ]
    return PageTable(["Unit", "Hours on", "Starts", f"Cost of starts, {scenario.currency}"], rows)


def _by_unit(history: History, variable: str) -> pd.Series:
    return pd.concat([history.plant.summed(kind, variable) for kind in _KINDS])
