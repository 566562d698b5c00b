"""What really happens in a scenario, on a clock that counts seconds from its start."""

from datetime import datetime

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.schema import Scenario
from scenarios.schema.series import Series

DAY_S = 86_400


class Signal:
    """A series as a staircase in time, so that any resampling keeps its energy.

    Past its end it repeats its last day (all of it, if shorter). Before its start it is level.
    """

    def __init__(self, values: Array, first_s: float, step_s: float) -> None:
        self._values = values
        self._integral = np.concatenate([[0.0], np.cumsum(values)])
        self._first_s = first_s
        self._step_s = step_s
        self.span_s = first_s, first_s + step_s * len(values)
        self._period = min(len(values), max(1, round(DAY_S / step_s)))

    def means(self, edges_s: Array) -> Array:
        """The mean over each interval between successive edges."""
        return self._means(np.asarray(edges_s, dtype=float))

    def between(self, starts_s: Array, ends_s: Array) -> Array:
        """The same for intervals that need not follow each other."""
        return self._means(np.array([starts_s, ends_s]))[0]

    def _means(self, edges_s: Array) -> Array:
        position = (edges_s - self._first_s) / self._step_s
        whole, part = self._integrate(position)
        # Differencing the two apart keeps a value exact within its own interval.
        return (whole[1:] - whole[:-1] + (part[1:] - part[:-1])) / (position[1:] - position[:-1])

    def _integrate(self, position: Array) -> tuple[Array, Array]:
        count = len(self._values)
        repeats = np.maximum(np.floor((position - count) / self._period) + 1, 0)
        position = position - repeats * self._period
        index = np.minimum(np.maximum(position, 0), count - 1).astype(int)
        last_day = self._integral[-1] - self._integral[count - self._period]
        return self._integral[index] + repeats * last_day, (position - index) * self._values[index]


def signal(scenario: Scenario, series: Series, values: tuple[float, ...]) -> Signal:
    """The series' true or forecast values, scaled, on the scenario's clock."""
    first_s = (series.start - scenario.start).total_seconds()
    return Signal(series.scale * np.array(values) + series.offset, first_s, series.step_s)


def covered_s(scenario: Scenario) -> tuple[float, float]:
    """From when to when every series has values. One that is a constant has them for ever."""
    varying = (series for series in scenario.series.values() if len(series.values) > 1)
    spans = [signal(scenario, series, series.values).span_s for series in varying]
    return max((s[0] for s in spans), default=-np.inf), min((s[1] for s in spans), default=np.inf)


class Course:
    """Series and outages, whether true or expected. An outage is an element, a start and an end."""

    def __init__(
        self, start: datetime, signals: dict[str, Signal], outages: list[tuple[str, float, float]]
    ) -> None:
        self.start, self.signals, self._outages = start, signals, outages

    def mean(self, name: str, time_s: float, duration_s: float) -> float:
        return float(self.signals[name].means(np.array([time_s, time_s + duration_s]))[0])

    def failures(self, times_s: Array) -> dict[str, Mask]:
        """By each element that has an outage: whether it is out at these times."""
        is_out: dict[str, Mask] = {}
        for element, start_s, end_s in self._outages:
            now = (start_s <= times_s) & (times_s < end_s)
            is_out[element] = now | is_out.get(element, False)
        return is_out

    def out_of_service(self, time_s: float) -> frozenset[str]:
        failures = self.failures(np.array(time_s))
        return frozenset(element for element, is_out in failures.items() if is_out)


class Timeline(Course):
    """The true ones. Only the plant and the forecast models may read them."""

    def __init__(self, scenario: Scenario) -> None:
        signals = {name: signal(scenario, s, s.values) for name, s in scenario.series.items()}
        outages = []
        for outage in scenario.outages.values():
            start_s = (outage.start - scenario.start).total_seconds()
            outages.append((outage.element, start_s, start_s + 3600 * outage.hours))
        super().__init__(scenario.start, signals, outages)
