"""From the readings of a counter to the amounts between them, for series and meters alike."""

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.readers.times.intervals import Staircase

LEAST_RISES = 20  # fewer may be chance
_MOST_FALLS = 0.05  # for each rise: a counter falls when it is reset or replaced
# Times a counter's large rises: it has hung and caught up; a glitch; another counter.
_CATCH_UP, _GLITCH, _EXCHANGE = 3.0, 1.5, 20.0
_LEAST_TICKS = 10  # of a coarse counter's last digit in an interval


def count_of_rises(values: Array) -> int:
    """0 if the values fall too often to be a counter's."""
    changes = np.diff(values[np.nan_to_num(values) > 0])
    rises, falls = int((changes > 0).sum()), (changes < 0).sum()
    return rises if falls <= max(_MOST_FALLS * rises, rises > 10) else 0


def amounts(times_s: Array, totals: Array, max_gap_hours: float) -> tuple[Staircase, list[str]]:
    """With NaN where one cannot be told, and with what was made of the odd readings."""
    is_read = ~np.isnan(totals)
    is_read[is_read] = ~_dropouts(totals[is_read])
    notes = [f"{(~is_read).sum()} reading(s) are missing or 0; the next makes up for each."]
    times_s, totals, notes = times_s[is_read], totals[is_read], notes * (not is_read.all())
    if len(times_s) < 2:
        return Staircase(np.zeros(1), np.zeros(0)), notes
    usual_s = np.quantile(np.diff(times_s), 0.5, method="lower")
    kept = _without_hangs(np.diff(totals))
    rises, lengths_s = np.diff(totals[kept]), np.diff(times_s[kept])
    rates = rises / lengths_s
    large, falls = _large(rates), rises < 0
    # Either reading of a fall may be a glitch, which also spoils the step on its other side.
    is_beside = np.convolve(falls, [1, 0, 1])[1:-1] > 0
    is_lost = falls | (rates > np.where(is_beside, _GLITCH, _EXCHANGE) * large)
    if is_lost.any():
        notes.append(
            f"the total falls or leaps {is_lost.sum()} time(s), as when a meter is reset or "
            "replaced. Each such step counts as a gap."
        )
    is_lost |= lengths_s > 1.5 * usual_s + 3600 * max_gap_hours
    stairs = Staircase(times_s[kept], np.where(is_lost, np.nan, rises))
    if (coarser := _joined(stairs, totals)) is not stairs:
        notes.append(f"the total has few digits, so each step spans {_LEAST_TICKS} of the last.")
    return coarser, notes


def _dropouts(totals: Array) -> Mask:
    """A logger that cannot reach its meter often writes 0. After a reset it goes on from there."""
    places = np.flatnonzero(totals)
    following = np.searchsorted(places, np.arange(len(totals)))
    around = np.concatenate([[-np.inf], totals[places], [np.inf]])
    return (totals == 0) & (following > 0) & (around[following + 1] >= around[following])


def _large(rises: Array) -> float:
    positive = rises[rises > 0]
    return float(np.quantile(positive, 0.9, method="lower")) if len(positive) > 3 else np.inf


def _without_hangs(rises: Array) -> Mask:
    """By reading. A counter that hangs and then catches up has only told the sum."""
    places = np.where(rises != 0, np.arange(len(rises)), len(rises) - 1)
    next_change = np.minimum.accumulate(places[::-1])[::-1]
    return np.append(True, (rises != 0) | (rises[next_change] <= _CATCH_UP * _large(rises)))


def _joined(stairs: Staircase, totals: Array) -> Staircase:
    """A counter in whole MWh turns a steady 0.5 MW into 0, 1, 0, 1."""
    rises = stairs.values[~np.isnan(stairs.values)]
    if (rises > 0).sum() < _LEAST_TICKS:
        return stairs
    digit = 10.0 ** np.floor(np.log10(rises[rises > 0].min()) + 1e-6)
    ticks, is_whole = np.round(rises / digit), np.allclose(totals / digit % 1 % 0.999, 0, atol=2e-3)
    lone = np.abs(np.diff(ticks))
    flickers = np.sum(np.diff(ticks)[1:] * np.diff(ticks)[:-1] < 0) > (ticks > 0).sum() / 5
    if not (is_whole and flickers and ticks.mean() < 2 and np.quantile(lone, 0.95) <= 1):
        return stairs
    # A reading just after a tick is the most exact.
    counted = np.cumsum(np.round(np.nan_to_num(stairs.values) / digit)) // _LEAST_TICKS
    is_gap = np.isnan(stairs.values)
    ends = np.flatnonzero((np.diff(counted, prepend=0) > 0) | is_gap | np.append(is_gap[1:], False))
    firsts = np.append(0, ends[:-1] + 1)
    edges_s = np.append(stairs.edges_s[firsts], stairs.edges_s[-1])
    return Staircase(edges_s, np.add.reduceat(stairs.values, firsts))
