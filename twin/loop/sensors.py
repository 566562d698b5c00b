"""What a controller can measure: a part of the plants' readings, with noise."""

import numpy as np
import pandas as pd

from controllers.interface import Measurements
from scenarios.arrays import Array, Indices, Mask
from scenarios.schema import BUS_KINDS, HEAT_UNIT_KINDS, SWITCHED_KINDS, Scenario
from scenarios.timeline import Timeline
from scenarios.units import kinds_that
from simulators.engine.engine import Engine, joined
from simulators.engine.places import PLANTS
from simulators.engine.plant import Plant
from simulators.signals import Message, Readings

SENSORS = {
    "heat_node": ("t_supply_c", "t_return_c"),
    "pipe": ("m_kg_s",),
    "source": ("m_kg_s", "t_supply_c", "t_return_c"),
    "building": ("t_room_c", "q_mw", "m_kg_s", "t_return_c"),
    "consumer": ("q_mw", "m_kg_s", "t_return_c"),
    "generator": ("p_mw",),
    "market": ("p_mw",),
    **{kind: ("p_mw", "q_mw") if kind in BUS_KINDS else ("q_mw",) for kind in HEAT_UNIT_KINDS},
    "pump": ("p_mw",),
    "tank": ("stored_mwh", "charge_mw"),
    "renewable": ("p_mw", "available_mw"),
    "line": ("flow_mw",),
}

# Keeps the noise apart from every other use of the scenario's seed.
_NOISE_STREAM = 0x5E5502

# The true value at every sensor, for one network step.
Sample = list[float]


class Sensors:
    """Turns samples into measurements. Noise depends only on the seed and the sample's time."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._timeline = Timeline(scenario)
        self._first_s = -3600 * scenario.warm_up_hours
        keys = [(kind, variable) for kind in SENSORS for variable in SENSORS[kind]]
        self._keys = keys + [(kind, "on") for kind in kinds_that("can_switch")]
        self._names = {key: pd.Index(scenario.names(*key), dtype=object) for key in self._keys}
        counts = [len(self._names[key]) for key in self._keys]
        self._splits = np.cumsum(counts)[:-1]
        noise = scenario.sensor_noise
        kelvin = {
            "t_room_c": noise.room_k,
            "t_supply_c": noise.water_k,
            "t_return_c": noise.water_k,
        }
        variables = np.repeat([variable for _, variable in self._keys], counts)
        self._absolute_noise = np.array([kelvin.get(variable, 0.0) for variable in variables])
        self._relative_noise = noise.flow_fraction * (variables == "m_kg_s")

    def sample(self, *messages: Message) -> Sample:
        """Pick the sensors' values out of the plants' readings."""
        readings = {
            (kind, variable): values
            for message in messages
            for kind, variables in message.items()
            for variable, values in variables.items()
        }
        return [value for key in self._keys if len(self._names[key]) for value in readings[key]]

    def samples(self, readings: Readings) -> Array:
        """The same from arrays [(step,) element]."""
        return np.concatenate([readings[key] for key in self._keys], axis=-1)

    def places(self, engine: Engine) -> Indices:
        """Of a sample, in a state."""
        places = engine.places_of(*PLANTS)
        return joined({key: places[key] for key in self._keys})

    def measurements(self, time_s: int, samples: list[Sample] | Array) -> Measurements:
        """The measurements at `time_s`, from the samples of the steps that end then."""
        edges_s = time_s + self._scenario.steps.network_s * np.arange(-len(samples), 1.0)
        edges = pd.Timestamp(self._scenario.start).tz_convert("UTC") + pd.to_timedelta(edges_s, "s")
        index = edges[:-1].rename("time")
        blocks = np.split(self._with_noise(samples, edges_s[1:]), self._splits, axis=1)
        tables = {
            key: pd.DataFrame(block, index, self._names[key])
            for key, block in zip(self._keys, blocks, strict=True)
        }
        # The plant settles on the conditions of the run's first step, so those are what it shows.
        edges_s = edges_s - min(edges_s[0] - self._first_s, 0)
        failed = self._timeline.failures(edges_s[:-1])
        for kind in SWITCHED_KINDS:
            names = pd.Index(self._scenario.names(kind), dtype=object)
            working = np.ones((len(index), len(names)))
            for name in (name for name in failed if name in names):
                working[:, names.get_loc(name)] = ~failed[name]
            tables[kind, "in_service"] = pd.DataFrame(working, index, names)
        series = {name: signal.means(edges_s) for name, signal in self._timeline.signals.items()}
        tables["series", "value"] = pd.DataFrame(series, index)
        return Measurements(edges[-1], tables)

    def shows_news(self, planned_s: int, times_s: np.ndarray) -> Mask:
        """Whether measurements at these times end in other outages than those at `planned_s`."""
        starts_s = np.append(planned_s, times_s) - self._scenario.steps.network_s
        differs = np.zeros(len(times_s), dtype=bool)
        for is_out in self._timeline.failures(np.maximum(starts_s, self._first_s)).values():
            differs |= is_out[1:] != is_out[0]
        return differs

    def _with_noise(self, samples: list[Sample] | Array, ends_s: np.ndarray) -> np.ndarray:
        values = np.array(samples, dtype=float)
        deviation = self._absolute_noise + self._relative_noise * np.abs(values)
        if not deviation.any():
            return values
        seeds = ([_NOISE_STREAM, self._scenario.seed, int(end_s) % 2**64] for end_s in ends_s)
        draws = [np.random.default_rng(seed).standard_normal(values.shape[1]) for seed in seeds]
        return values + deviation * np.array(draws)


def settled_measurements(scenario: Scenario) -> Measurements:
    """The measurements that the first plan of a run with no warm-up gets."""
    sensors = Sensors(scenario.model_copy(update={"warm_up_hours": 0}))
    return sensors.measurements(0, sensors.samples(Plant.settled(scenario).read())[None])
