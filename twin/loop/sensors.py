"""What a controller can measure: a part of the plants' readings, with noise and faults."""

from functools import cached_property

import numpy as np
import pandas as pd

from controllers.interface import Measurements
from scenarios.arrays import Array, Indices, Mask
from scenarios.schema import SWITCHED_KINDS, Scenario
from scenarios.schema.sensors import SAMPLED, SERIES
from scenarios.timeline import Timeline
from simulators.engine.engine import Engine, joined
from simulators.engine.places import PLANTS
from simulators.engine.plant import Plant
from simulators.signals import Message, Readings

# Keeps the noise apart from every other use of the scenario's seed.
_NOISE_STREAM = 0x5E5502

# The true value at every sensor, for one network step.
Sample = list[float]


class Sensors:
    """Turns samples into measurements. Noise depends only on the seed and the sample's time."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._step_s = scenario, scenario.steps.network_s
        self._timeline = Timeline(scenario)
        self._first_s, self.seed = -3600 * scenario.warm_up_hours, scenario.seed
        self._names = {key: scenario.sensor_names(*key) for key in (*SAMPLED, SERIES)}
        self.labels = [
            (kind, n, variable) for (kind, variable), own in self._names.items() for n in own
        ]
        """Of the columns of `read`: kind, name and variable."""
        self.width = len(self.labels) - len(scenario.series)
        """Of a sample."""
        noise = scenario.sensor_noise
        kelvin = dict.fromkeys(("t_supply_c", "t_return_c"), noise.water_k) | {
            "t_room_c": noise.room_k
        }
        variables = np.array([variable for *_, variable in self.labels[: self.width]])
        self._absolute_noise = np.array([kelvin.get(variable, 0.0) for variable in variables])
        self._relative_noise = noise.flow_fraction * (variables == "m_kg_s")
        self._is_noisy = any(noise.model_dump().values())
        column = {label: at for at, label in enumerate(self.labels)}
        self._faults = {
            name: (
                column[f.kind, f.element, f.variable],
                (f.start - scenario.start).total_seconds(),
                f,
            )
            for name, f in scenario.faults.items()
        }
        self.stuck_at: dict[str, float] = {}
        """By fault: its sensor's first sample. This is the sensors' only state."""

    def sample(self, *messages: Message) -> Sample:
        """Pick the sensors' values out of the plants' readings."""
        readings = {
            (kind, variable): values
            for message in messages
            for kind, variables in message.items()
            for variable, values in variables.items()
        }
        return [value for key in SAMPLED if self._names[key] for value in readings[key]]

    def samples(self, readings: Readings) -> Array:
        """The same from arrays [(step,) element]."""
        return np.concatenate([readings[key] for key in SAMPLED], axis=-1)

    def places(self, engine: Engine) -> Indices:
        """Of a sample, in a state."""
        places = engine.places_of(*PLANTS)
        return joined({key: places[key] for key in SAMPLED})

    def notice(self, time_s: int, samples: list[Sample] | Array) -> None:
        """Each sample must pass here or through `read`, so that sensors stick at the right one."""
        if any(
            fault.stuck and name not in self.stuck_at for name, (*_, fault) in self._faults.items()
        ):
            self.read(time_s, samples)

    def read(self, time_s: int, samples: list[Sample] | Array) -> Array:
        """[step, label] from the samples of the steps that end at `time_s`."""
        edges_s = time_s + self._step_s * np.arange(-len(samples), 1.0)
        shown_s = self._shown_s(edges_s)
        series = [signal.means(shown_s) for signal in self._timeline.signals.values()]
        values = np.column_stack([self._with_noise(samples, edges_s[1:]), *series])
        for name, (column, start_s, fault) in self._faults.items():
            rows = (start_s <= shown_s[:-1]) & (shown_s[:-1] < start_s + 3600 * fault.hours)
            if fault.stuck and rows.any():
                values[rows, column] = self.stuck_at.setdefault(
                    name, float(values[rows, column][0])
                )
            else:
                values[rows, column] += np.nan if fault.bias is None else fault.bias
        return values

    def measurements(self, time_s: int, samples: list[Sample] | Array) -> Measurements:
        edges_s = time_s + self._step_s * np.arange(-len(samples), 1.0)
        edges = pd.Timestamp(self._scenario.start).tz_convert("UTC") + pd.to_timedelta(edges_s, "s")
        index, ends = edges[:-1].rename("time"), np.cumsum([*map(len, self._names.values())])
        blocks = np.split(self.read(time_s, samples), ends[:-1], axis=1)
        tables = {
            key: pd.DataFrame(block, index, self._columns[key])
            for key, block in zip(self._names, blocks, strict=True)
        }
        failed = self._timeline.failures(self._shown_s(edges_s)[:-1])
        for kind in (*SWITCHED_KINDS, "pipe"):
            names = self._columns[kind, "in_service"]
            working = np.ones((len(index), len(names)))
            for name in self._scenario.pipes_among(failed) if kind == "pipe" else failed:
                if name in names:
                    working[:, names.get_loc(name)] = ~failed[name]
            tables[kind, "in_service"] = pd.DataFrame(working, index, names)
        return Measurements(edges[-1], tables)

    def shows_news(self, planned_s: int, times_s: np.ndarray) -> Mask:
        """Whether measurements at these times end in other outages than those at `planned_s`."""
        starts_s = np.append(planned_s, times_s) - self._step_s
        differs = np.zeros(len(times_s), dtype=bool)
        for is_out in self._timeline.failures(np.maximum(starts_s, self._first_s)).values():
            differs |= is_out[1:] != is_out[0]
        return differs

    @cached_property
    def _columns(self) -> dict[tuple[str, str], pd.Index]:
        switches = {(k, "in_service"): self._scenario.names(k) for k in (*SWITCHED_KINDS, "pipe")}
        return {key: pd.Index(own, dtype=object) for key, own in (self._names | switches).items()}

    def _shown_s(self, edges_s: Array) -> Array:
        """The plant settles on the conditions of the run's first step, so it shows those."""
        return edges_s - min(edges_s[0] - self._first_s, 0)

    def _with_noise(self, samples: list[Sample] | Array, ends_s: np.ndarray) -> Array:
        values = np.asarray(samples, dtype=float)
        if not self._is_noisy:
            return values
        deviation = self._absolute_noise + self._relative_noise * np.abs(values)
        seeds = ([_NOISE_STREAM, self.seed, int(end_s) % 2**64] for end_s in ends_s)
        draws = [np.random.default_rng(seed).standard_normal(values.shape[1]) for seed in seeds]
        return values + deviation * np.array(draws)


def settled_measurements(scenario: Scenario) -> Measurements:
    """The measurements that the first plan of a run with no warm-up gets."""
    sensors = Sensors(scenario.model_copy(update={"warm_up_hours": 0, "faults": {}}))
    return sensors.measurements(0, sensors.samples(Plant.settled(scenario).read())[None])
