"""Which samples of a meter cannot be trusted."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solveh_banded

from scenarios.arrays import Array, Mask
from scenarios.readers.times.intervals import Staircase
from scenarios.schema.meters import Meter

IMPOSSIBLE, STUCK, SPIKE = "impossible", "stuck", "spike"

LEAST_STUCK_S = 2 * 3600
STUCK_CHANCE = 1e-6
LEAST_SPIKE_K = {"t_supply_c": 10.0, "t_return_c": 10.0, "t_room_c": 3.0}
SLOW_S = 1800  # a sample this long may hold a whole boost of the supply
SPIKE_CHANGES = 6.0  # times the meter's large changes from one sample to the next
SPIKE_LEVELS = 3.0  # times the high values of a flow or of heat, which jump by their nature
_LEAST_SAMPLES, _MOST_STIFFNESS = 48, 10.0
_ZERO_DRIFT = 0.02  # of the high values: what an idle meter may read under zero


def cleaned(
    meter: Meter, stairs: Staircase, bounds: tuple[float, float]
) -> tuple[Array, dict[str, Mask]]:
    """The values with NaN for those left out, and which were for each reason."""
    values, left_out = stairs.values.copy(), {}

    def leave_out(reason: str, is_bad: Mask) -> None:
        if is_bad.any():
            left_out[reason] = is_bad
            values[is_bad] = np.nan

    if bounds[0] == 0 and (values > 0).any():
        values[(values < 0) & (values > -_ZERO_DRIFT * _high(values))] = 0.0
    leave_out(IMPOSSIBLE, (values < bounds[0]) | (values > bounds[1]))
    # Units and tanks hold an output for hours, and change it at once.
    if meter.kind in ("source", "consumer", "building", "heat_node", "pipe"):
        leave_out(STUCK, stuck(stairs.edges_s, values))
        leave_out(SPIKE, spikes(meter.variable, stairs.edges_s, values))
    return values, left_out


def stuck(edges_s: Array, values: Array) -> Mask:
    """Repeats for longer than chance explains, given how often the meter repeats itself otherwise.

    A value at zero or at an end of the meter's range is a closed valve or a limit, unless a noisy
    meter has leapt to it.
    """
    is_stuck, known = np.zeros(len(values), dtype=bool), np.flatnonzero(~np.isnan(values))
    read = values[known]
    starts = np.flatnonzero(np.diff(read, prepend=np.nan) != 0)
    counts = np.diff(starts, append=len(read))
    lasted_s = edges_s[known[starts + counts - 1] + 1] - edges_s[known[starts]]
    long = (lasted_s >= LEAST_STUCK_S) & (counts > 2) & (read[starts] != 0)
    idle_repeats = (counts - 1)[read[starts] == 0].sum()
    for start, count in zip(starts[long], counts[long], strict=True):
        has_leapt = _stands_apart(read, read[start])
        if has_leapt or read.min() < read[start] < read.max():
            repeats = len(read) - len(starts) - idle_repeats - (count - 1)
            chance = (repeats + 1) / (repeats + len(starts) + 1)
            is_stuck[known[start + (not has_leapt) : start + count]] = (
                chance ** (count - 1) < STUCK_CHANCE
            )
    return is_stuck


def _stands_apart(read: Array, value: float) -> bool:
    """Noise turns two of three changes around, and a smooth signal few."""
    changes = np.diff(others := read[read != value])
    if len(changes := changes[changes != 0]) < _LEAST_SAMPLES:
        return False
    is_noisy = np.mean(changes[1:] * changes[:-1] < 0) > 0.5
    return bool(is_noisy and np.abs(others - value).min() > 5 * np.median(np.abs(changes)))


def spikes(variable: str, edges_s: Array, values: Array) -> Mask:
    """One or two samples far from the median of the five around them. A step is no spike."""
    is_spike, known = np.zeros(len(values), dtype=bool), np.flatnonzero(~np.isnan(values))
    if len(read := values[known]) < 6:
        return is_spike
    around = np.median(sliding_window_view(np.pad(read, 2, mode="reflect"), 5), axis=1)
    if variable in LEAST_SPIKE_K:
        # The four greatest changes may be those of spikes.
        large_k = np.quantile(np.sort(np.abs(np.diff(read)))[:-4], 0.9)
        is_slow = np.median(np.diff(edges_s)[known]) >= SLOW_S
        limit_k = max(LEAST_SPIKE_K[variable] * (2.5 if is_slow else 1), SPIKE_CHANGES * large_k)
        is_spike[known] = np.abs(read - around) > limit_k
    elif read.any():
        is_spike[known] = np.abs(read) > SPIKE_LEVELS * np.maximum(_high(read), np.abs(around))
    return is_spike


def denoised(values: Array) -> Array:
    """The likeliest random walk under white noise, with both sizes taken from the samples.

    Noise makes successive changes alternate: their covariance is −σ². A clean meter stays as it is.
    """
    changes = np.diff(values)
    if len(values) < _LEAST_SAMPLES or (noise := -np.mean(changes[1:] * changes[:-1])) <= 0:
        return values
    stiffness = noise / max(np.mean(changes**2) - 2 * noise, noise / _MOST_STIFFNESS)
    diagonal = 1 + stiffness * np.r_[1, np.full(len(values) - 2, 2), 1]
    return solveh_banded(np.array([np.full(len(values), -stiffness), diagonal]), values)


def _high(values: Array) -> float:
    return float(np.nanquantile(np.abs(values[values != 0]), 0.9))
