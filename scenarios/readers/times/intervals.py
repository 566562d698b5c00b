"""From rows at any times to means over equal intervals, keeping the energy."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.times.stamps import spelled

TimeRange = tuple[float, float]  # seconds since 1970

_ROUND_STEPS_S = np.array([1, 10, 60, 300, 600, 900, 1800, 3600])
_STEADY_ROWS = 6  # so many equal steps in a row are a resolution, and fewer are missing rows


@dataclass(frozen=True)
class Staircase:
    edges_s: Array
    values: Array  # [interval, column]; NaN where a value is missing


def staircase(
    times_s: Array, values: Array, mark_ends: bool, lengths_s: Array | float = np.nan
) -> Staircase:
    """Each row lasts until the next. Missing rows become an empty interval.

    `lengths_s` is how long the file says that each row lasts, or NaN.
    """
    if mark_ends:
        mirrored = staircase(-times_s[::-1], values[::-1], False, np.flip(lengths_s))
        return Staircase(-mirrored.edges_s[::-1], mirrored.values[::-1])
    steps_s = np.diff(times_s)
    usual_s = _usual_steps_s(steps_s)
    usual_s = np.where(np.isnan(lengths_s), np.append(usual_s, usual_s[-1]), lengths_s)
    holes = np.flatnonzero(steps_s > 1.5 * usual_s[:-1])
    edges_s = np.append(times_s, times_s[-1] + usual_s[-1])
    edges_s = np.insert(edges_s, holes + 1, times_s[holes] + usual_s[holes])
    return Staircase(edges_s, np.insert(values, holes + 1, np.nan, axis=0))


def _usual_steps_s(steps_s: Array) -> Array:
    """The resolution in force at each row, which may change along a file."""
    firsts = np.flatnonzero(np.diff(steps_s, prepend=np.nan))
    lengths = np.diff(firsts, append=len(steps_s))
    steady = np.flatnonzero(np.repeat(lengths >= _STEADY_ROWS, lengths))
    if 2 * len(steady) < len(steps_s):
        return np.full_like(steps_s, np.quantile(steps_s, 0.5, method="lower"))
    before = np.searchsorted(steady, np.arange(len(steps_s)), side="right") - 1
    return steps_s[steady[np.maximum(before, 0)]]


def interval_means(edges_s: Array, values: Array, new_edges_s: Array) -> Array:
    """NaN where known values cover under half of a new interval."""
    known_s = np.diff(edges_s) * ~np.isnan(values)
    covered_s, integral = (
        np.diff(np.interp(new_edges_s, edges_s, np.append(0.0, np.cumsum(part))))
        for part in (known_s, known_s * np.nan_to_num(values))
    )
    is_covered = covered_s >= np.diff(new_edges_s) / 2
    return np.where(is_covered, integral / np.maximum(covered_s, 1e-9), np.nan)


def gaps(stairs: Staircase, column: int) -> list[TimeRange]:
    changes = np.diff(np.isnan(stairs.values[:, column]), prepend=False, append=False)
    return [(start, end) for start, end in stairs.edges_s[changes].reshape(-1, 2).tolist()]


def cropped(stairs: Staircase, span: TimeRange) -> Staircase:
    first, last = np.searchsorted(stairs.edges_s, span)
    return Staircase(stairs.edges_s[first : last + 1], stairs.values[first:last])


def regular(stairs: Staircase, label: str) -> Staircase:
    """Equal intervals, with each gap bridged by a straight line between its neighbours."""
    edges_s = _equal_edges_s(stairs, label)
    # On the union of both sets of edges every piece lies in one old and one new interval.
    first_s, last_s = stairs.edges_s[[0, -1]]
    pieces_s = np.union1d(stairs.edges_s, edges_s.clip(first_s, last_s))
    middles_s = (pieces_s[:-1] + pieces_s[1:]) / 2
    old = np.searchsorted(stairs.edges_s, middles_s) - 1
    new = (np.searchsorted(edges_s, middles_s) - 1).clip(0, len(edges_s) - 2)
    weights = np.diff(pieces_s) / np.bincount(new, np.diff(pieces_s))[new]
    columns = []
    for values in stairs.values[old].T:
        known = ~np.isnan(values)
        bridged = np.where(known, values, np.interp(middles_s, middles_s[known], values[known]))
        columns.append(np.bincount(new, weights * bridged))
    return Staircase(edges_s, np.column_stack(columns))


def _equal_edges_s(stairs: Staircase, label: str) -> Array:
    first_s, last_s = stairs.edges_s[[0, -1]]
    lengths_s = np.diff(stairs.edges_s).astype(int)
    step_s = np.gcd.reduce(lengths_s)
    # A logger's times wander by seconds, and those of monthly readings by minutes.
    if step_s < max(min(60, lengths_s.min()), min(lengths_s.min() / 200, 3600)):
        step_s = _ROUND_STEPS_S[1.1 * np.median(lengths_s) >= _ROUND_STEPS_S].max()
        first_s = step_s * round(first_s / step_s)
    count = max(1, round((last_s - first_s) / step_s))
    if count > limits.SERIES_VALUES:
        raise InputError(
            f"{label}: steps of {step_s} s from {spelled(first_s)} to {spelled(last_s)} are more "
            f"than the limit of {limits.SERIES_VALUES:,} values."
        )
    return first_s + step_s * np.arange(count + 1.0)
