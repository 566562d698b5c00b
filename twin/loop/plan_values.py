"""A plan's values over time: each read by its own times, and then as the plant's steps see it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Array


class PlanError(ValueError):
    """A controller returned something that the plant cannot follow."""


@dataclass(frozen=True)
class Staircase:
    """Each value holds from its time until the next, and the last one for good."""

    times_s: Array  # since the plan's measurements
    values: Array

    def at(self, times_s: Array) -> Array:
        return self.values[np.searchsorted(self.times_s, times_s, side="right") - 1]

    def change_within_a_step_s(self, step_s: int) -> float | None:
        changes_s = self.times_s[1:][np.diff(self.values) != 0]
        return next(iter(changes_s[changes_s % step_s != 0].tolist()), None)

    def means(self, starts_s: Array, ends_s: Array) -> Array:
        knots_s = np.append(self.times_s, max(self.times_s[-1] + 1, ends_s[-1]))
        integral = np.append(0.0, np.cumsum(self.values * np.diff(knots_s)))
        begin, end = (np.interp(times_s, knots_s, integral) for times_s in (starts_s, ends_s))
        first = np.searchsorted(self.times_s, starts_s, side="right")
        is_level = first == np.searchsorted(self.times_s, ends_s)
        return np.where(is_level, self.at(starts_s), (end - begin) / (ends_s - starts_s))


def seconds(times: pd.DatetimeIndex, since: pd.Timestamp) -> Array:
    return (times - since).total_seconds().to_numpy()


def checked_times_s(given: Any, now: pd.Timestamp) -> Array:
    mend = "use forecast.values.index, or [measurements.time] for a single step"
    try:
        times = pd.DatetimeIndex(given)
    except (TypeError, ValueError):
        raise PlanError(f"time must be a sequence of times with one zone; {mend}") from None
    if times.empty or times.tz is None:
        raise PlanError(f"time must hold at least one time, with a time zone; {mend}")
    if times[0] != now:
        raise PlanError(f"time starts at {times[0]}, not at the measurements' {now}; {mend}")
    if not (times.is_monotonic_increasing and times.is_unique):
        raise PlanError("time must rise from each step to the next")
    return seconds(times, now)


def staircase(
    given: Any, times_s: Array, now: pd.Timestamp, place: str, doubt: Callable[[str], None]
) -> Staircase:
    """From a number, a value for each of the plan's times, or a Series with times of its own."""
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise PlanError(f"{place} must be numbers, not {given!r:.40}") from None
    fits = values.shape in ((), times_s.shape)
    if isinstance(given, pd.Series) and (flaw := _flaw_of(given.index, now)) is not None:
        if not flaw:
            own_s = seconds(given.index, now)
            ahead = np.argsort(own_s)[np.sum(own_s <= 0) - 1 :]
            return Staircase(np.maximum(own_s[ahead], 0.0), values[ahead])
        if not fits:
            raise PlanError(f"{place} is a Series that {flaw}; index it by forecast.values.index")
        doubt(
            f"{place} is a Series that {flaw}, so it is read by position. "
            "Index it by the plan's times, or give its .to_numpy()."
        )
    if not fits:
        found = f"{len(values)} values" if values.ndim == 1 else f"the shape {values.shape}"
        raise PlanError(
            f"{place} has {found}; give one number, or one for each of {len(times_s)} times"
        )
    return Staircase(times_s, np.broadcast_to(values, times_s.shape))


def _flaw_of(index: pd.Index, now: pd.Timestamp) -> str | None:
    """Why a Series cannot be read by its times: empty if it can, and None if it has none."""
    if not isinstance(index, pd.DatetimeIndex):
        is_shuffled = index.dtype.kind == "i" and not index.is_monotonic_increasing
        return "has an index out of order" if is_shuffled else None
    if index.tz is None:
        return "has times with no zone"
    if index.hasnans or not index.is_unique:
        return "has a time twice, or one that is missing"
    if index.empty or not index.min() <= now <= index.max():
        return f"has no value for {now:%Y-%m-%d %H:%M} UTC"
    return ""
