"""A forecast of heat demand, learnt from its last weeks and the weather."""

import numpy as np
import pandas as pd

from scenarios.arrays import Array

HISTORY_HOURS = 28 * 24
LEAST_HISTORY_HOURS = 24
HEATING_LIMIT_C = 16.0
WALLS_HOURS = 12.0  # how long a building remembers the weather
HALF_LIFE_HOURS = 14 * 24  # of a past hour's weight
RIDGE = 1.0  # hours of evidence that the prior is worth
WEATHER_SHARE = 0.6  # of the demand, until the history tells otherwise
PERSISTENCE = 0.93  # the part of the last error that lasts an hour
_TYPICAL_K = 3.0  # puts the degrees on the scale of the other features


def learnt_demand_mw(past_mw: Array, hours: pd.DatetimeIndex, t_outdoor_c: Array | None) -> Array:
    """[hour ahead, consumer], by ridge regression on the hour of day, the weekend and the cold.

    `past_mw` is [hour, consumer], with a row of NaN for an hour that is not known. `hours`, in
    local time, and `t_outdoor_c` cover the past and then the hours ahead.
    """
    count, is_known = len(past_mw), ~np.isnan(past_mw).any(axis=1)
    known = np.flatnonzero(is_known)
    weights = 0.5 ** ((count - 1 - known) / HALF_LIFE_HOURS)
    is_weekend = (hours.dayofweek >= 5)[:, None]
    by_hour = np.eye(24)[hours.hour]
    angle = 2 * np.pi * hours.hour.to_numpy() / 24
    # Weekends are few, so their day has a smooth shape of its own.
    weekend = is_weekend * np.column_stack([1 + 0 * angle, np.sin(angle), np.cos(angle)])
    cold = _degrees(t_outdoor_c if t_outdoor_c is not None else np.full(len(hours), np.inf))
    features = np.hstack([cold / _TYPICAL_K, by_hour, weekend])
    centre = np.average(features[known], axis=0, weights=weights)
    features = features - centre

    mean_mw = np.average(past_mw[known], axis=0, weights=weights)
    prior = np.zeros(features.shape[1])
    prior[:2] = WEATHER_SHARE / max(centre[:2].sum(), 4.0)
    expected_mw = (1 + features @ prior)[:, None] * mean_mw
    weighted = features[known].T * weights
    normal = weighted @ features[known] + RIDGE * np.eye(len(prior))
    expected_mw += features @ np.linalg.solve(
        normal, weighted @ (past_mw - expected_mw[:count])[known]
    )

    last = known[-1]
    fading = PERSISTENCE ** (np.arange(count, len(hours)) - last)
    error_mw = past_mw[last] - expected_mw[last]
    return np.maximum(expected_mw[count:] + fading[:, None] * error_mw, 0.0)


def _degrees(t_outdoor_c: Array) -> Array:
    """[hour, now or smoothed]: kelvin under the limit of heating."""
    cold_k = pd.Series(np.maximum(HEATING_LIMIT_C - t_outdoor_c, 0.0))
    return np.column_stack([cold_k, cold_k.ewm(alpha=1 / WALLS_HOURS).mean()])
