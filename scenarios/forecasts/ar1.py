"""Forecast errors that grow with lead time and persist from one issue to the next."""

import hashlib
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from scenarios.arrays import Array, Indices

DAY_AHEAD_H = 24


@dataclass(frozen=True)
class Ar1:
    """Along one forecast, each hour's error is `autocorrelation` times the last, plus noise."""

    deviation: float  # a day ahead
    deviation_at_issue: float
    autocorrelation: float
    bias: float = 0.0

    @classmethod
    def of_day_ahead(cls, deviation: float, autocorrelation: float, bias: float = 0.0) -> "Ar1":
        """At issue there remains the part of an error that the hour before does not foretell."""
        return cls(deviation, deviation * (1 - autocorrelation**2) ** 0.5, autocorrelation, bias)

    @classmethod
    def fitted(cls, *hourly_errors: Array) -> "Ar1":
        """From the errors of day-ahead forecasts."""
        pooled = np.concatenate(hourly_errors)
        carried = sum((e[1:] - pooled.mean()) @ (e[:-1] - pooled.mean()) for e in hourly_errors)
        power = pooled.var() * (len(pooled) - len(hourly_errors) + 1)
        autocorrelation = min(max(carried / power, 0.0), 0.999) if power else 0.0
        return cls.of_day_ahead(pooled.std(), autocorrelation, pooled.mean())

    def resized(self, size: float) -> "Ar1":
        return Ar1(size * self.deviation, size * self.deviation_at_issue, self.autocorrelation)

    @property
    def growing_deviation(self) -> float:
        """Of the part of the error that later issues remove, at unbounded lead."""
        grown = self.deviation**2 - self.deviation_at_issue**2
        return (grown / (1 - self.autocorrelation ** (2 * DAY_AHEAD_H))) ** 0.5

    def deviation_at(self, lead_h: Indices | Array) -> Array:
        grown = self.growing_deviation**2 * (1 - self.autocorrelation ** (2 * lead_h))
        return np.sqrt(self.deviation_at_issue**2 + grown)


class ErrorPaths:
    """The two hourly AR(1) paths of unit deviation behind all of one series' errors.

    No forecast ever sees the first. Of the second it knows the value at its hour of issue, and
    expects that to fade. So each revision is news, independent of the error that remains, and
    comparing issues reveals nothing more of the truth.
    """

    def __init__(self, seed: int, series: str, autocorrelation: float) -> None:
        # By name, so that adding a series leaves the errors of the others as they were.
        self._seed = [seed, int.from_bytes(hashlib.sha256(series.encode()).digest()[:8])]
        self._autocorrelation = autocorrelation
        self._paths = np.zeros((0, 2))

    def errors(self, model: Ar1, issue_hour: int, hours: Indices) -> Array:
        """Forecast minus outcome in `hours`, counted like `issue_hour` from the run's start."""
        if hours.max() >= len(self._paths):
            self._paths = self._draw(2 * hours.max() + 1)
        unseen, seen = self._paths.T
        expected = self._autocorrelation ** (hours - issue_hour) * seen[issue_hour]
        growing = model.growing_deviation * (seen[hours] - expected)
        return model.bias + model.deviation_at_issue * unseen[hours] + growing

    def _draw(self, hours: int) -> Array:
        """A longer draw begins with the shorter one."""
        kept = self._autocorrelation
        noise = np.random.default_rng(self._seed).standard_normal((hours, 2))
        noise[1:] *= np.sqrt(1 - kept**2)
        return np.array(list(accumulate(noise, lambda last, new: kept * last + new)))
