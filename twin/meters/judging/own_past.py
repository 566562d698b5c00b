"""Each meter against what it has read before."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenarios.arrays import Array
from scenarios.meter_samples import HOUR_S
from scenarios.meter_units import symbol
from scenarios.schema import CUSTOMER_KINDS
from twin.meters.cleaning import IMPOSSIBLE, STUCK
from twin.meters.drive import Drive
from twin.meters.findings import HABIT, Finding, during, episodes
from twin.meters.log import Track

LEAST_S = 2 * HOUR_S
LEAST_PAST_S = 12 * HOUR_S
LEAST_FACTOR, LEAST_JUMP_K = 2.0, 20.0
RECORD = 1.3  # times the greatest jump so far
FLOOR = 0.02  # of a meter's mean: less is as good as nothing
_FLOWS = ("m_kg_s", "q_mw")


def lapses(drive: Drive) -> Iterator[Finding]:
    """Long stretches of samples that are missing, or that cleaning has left out."""
    scenario, period = drive.scenario, drive.log.period
    for name in drive.log.empty:
        yield Finding.of(scenario, name, "silent", "it has given no good sample", period)
    for track in drive.log.tracks:
        read, marks, unit = track.read, track.marks, symbol(track.meter.variable)
        edges_s = np.append(track.edges_s, max(period[1], track.edges_s[-1]))
        is_missing = np.append(np.isnan(read), True)
        is_missing &= np.logical_or.accumulate(~is_missing)  # it may have been put in later
        for span in episodes(is_missing, edges_s, max(LEAST_S, 2.5 * track.step_s)):
            yield Finding.of(scenario, track.name, "silent", "it gave no sample", span)
        for reason, least_s in ((IMPOSSIBLE, LEAST_S), (STUCK, 0)):
            for span in episodes(marks[reason], track.edges_s, least_s) if reason in marks else ():
                own = read[during(span, track.edges_s)]
                text = f"it kept reading {np.nanmedian(own):.4g} {unit}".strip()
                is_frozen = reason == STUCK or 0 < np.nanmin(own) == np.nanmax(own)
                yield Finding.of(
                    scenario, track.name, "frozen" if is_frozen else "dead", text, span
                )


def jumps(drive: Drive) -> Iterator[Finding]:
    """Sudden changes of a driving meter beyond all its earlier ones. Some are real."""
    for track in drive.log.tracks:
        kind, _, variable = track.key
        if kind in CUSTOMER_KINDS and variable in _FLOWS:
            yield from _jumps(drive, track, track.values)
        elif kind == "source" and variable in _FLOWS:
            # Plants take over from each other, so only their sum is steady.
            others = [t for t in drive.log.of_kind(kind, variable) if t is not track]
            if len(others) + 1 == len(drive.layout.sources):
                total = track.values + sum(t.means(track.edges_s) for t in others)
                yield from (f for f in _jumps(drive, track, total) if _is_own(drive, track, f))
        elif track.key == ("source", drive.layout.sources[drive.layout.main_source], "t_supply_c"):
            yield from _jumps(drive, track, track.values)


def change(track: Track, at_s: float, reach_s: float = 2 * HOUR_S) -> tuple[float, float]:
    """What it read just before that time, and just after."""
    reach_s = max(reach_s, track.step_s)
    sides = ((at_s - reach_s, at_s), (at_s, at_s + reach_s))
    read = (track.values[during(side, track.edges_s) & ~np.isnan(track.values)] for side in sides)
    before, after = (float(np.median(own)) if len(own) else np.nan for own in read)
    return before, after


def _is_own(drive: Drive, track: Track, finding: Finding) -> bool:
    """Whether this plant's meter made the jump, and the customers' meters did not follow it."""
    variable, at_s = track.meter.variable, finding.span[0]

    def jump(each: Track) -> float:
        return float(np.nan_to_num(np.abs(np.diff(change(each, at_s))))[0])

    if max(drive.log.of_kind("source", variable), key=jump) is not track:
        return False
    drawn = [
        change(t, at_s) for k in CUSTOMER_KINDS for v in _FLOWS for t in drive.log.of_kind(k, v)
    ]
    ratios = [after / before for before, after in drawn if before > 0 and after >= 0]
    return not ratios or LEAST_FACTOR**-0.8 < np.median(ratios) < LEAST_FACTOR**0.8


def _jumps(drive: Drive, track: Track, values: Array) -> list[Finding]:
    """Each lasts until the meter is half-way back. One that keeps coming is a habit."""
    known, is_flow = np.flatnonzero(~np.isnan(values)), track.meter.variable in _FLOWS
    if len(known) < 8 or not values[known].any():
        return []
    level, times_s = values[known], track.edges_s[known]
    level = np.log(np.maximum(level, FLOOR * level.mean())) if is_flow else level
    medians = np.median(sliding_window_view(np.pad(level, (3, 2), mode="edge"), 3), axis=1)
    before, steps = medians[: len(level)], medians[3:] - medians[: len(level)]
    least = np.log(LEAST_FACTOR) if is_flow else LEAST_JUMP_K
    found, record, resume = [], 0.0, 0
    for at in np.flatnonzero(np.abs(steps) > least / RECORD).tolist():
        if at < resume or abs(level[at] - before[at]) < abs(steps[at]) / 2:
            continue
        if abs(steps[at]) < max(least, RECORD * record) or times_s[at] - times_s[0] < LEAST_PAST_S:
            record = max(record, abs(steps[at]))
            continue
        is_back = (medians[3 + at :] - before[at]) / steps[at] < 0.5
        last = at + int(is_back.argmax()) if is_back.any() else len(level) - 1
        span, resume = (times_s[at], track.edges_s[known[last] + 1]), last + 4
        if is_back.any() and np.ptp(span) < LEAST_S:
            record = max(record, abs(steps[at]))
        else:
            found.append(_told(drive, track, span, steps[at]))
    return found if len(found) < HABIT else []


def _told(drive: Drive, track: Track, span: tuple[float, float], step: float) -> Finding:
    before, after = change(track, span[0], HOUR_S / 2)
    read = track.values[during(span, track.edges_s)][:-1]
    if track.meter.variable in _FLOWS and after < 2 * FLOOR * before:
        cause = "dead"
    elif len(read) > 2 and np.nanmin(read) == np.nanmax(read):
        cause = "frozen"
    elif track.meter.variable in _FLOWS:
        cause = "wrong unit"
    else:
        cause = "on the return" if step < 0 else "offset"
    unit = symbol(track.meter.variable)
    text = f"it went from {before:.3g} to {after:.3g} {unit} at once, as it never did before"
    return Finding.of(drive.scenario, track.name, cause, text, span)
