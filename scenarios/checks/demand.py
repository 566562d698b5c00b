"""Rough figures of demand over a run, good enough to size valves and to spot what cannot work."""

from functools import cache, partial
from typing import TypeVar

import networkx as nx
import numpy as np

from scenarios.arrays import Array
from scenarios.keys import FrozenTable, Model
from scenarios.readers.times.stamps import spelled
from scenarios.schema import OUTDOOR, Scenario
from scenarios.schema.demand import Consumer, Room
from scenarios.schema.heat import Bypass
from scenarios.timeline import signal

Element = TypeVar("Element", bound=Model)

_AIR_J_M3K = 1200.0
_PEAK_MARGIN, _MILD_MARGIN = 1.5, 1.2
_LEAST_COOLING_K = 10.0
_BYPASS_COOLING_K = 5.0
_LEAST_VALVE_KG_S = 1e-3
_MOST_SAMPLES = 2000


def extremes(scenario: Scenario, name: str | None) -> tuple[float, float]:
    """The least and the greatest value in all of a series."""
    return scenario.series_range(name or "")


def over_its_series(scenario: Scenario, element: Element) -> Element | None:
    """With an array in place of each series, over all of the longest. None if one is missing."""
    named = [scenario.series.get(name) for name in element.series_by_key().values()]
    if not named:
        return element
    if not all(named):
        return None
    longest = max(filter(None, named), key=lambda series: len(series.values))
    first_s = (longest.start - scenario.start).total_seconds()
    edges_s = first_s + longest.step_s * np.arange(len(longest.values) + 1.0)

    def means(name: str, _: str) -> Array:
        series = scenario.series[name]
        return signal(scenario, series, series.values).means(edges_s)

    return element.at(means)


def with_sized_valves(scenario: Scenario) -> Scenario:
    """Fill in the valves of consumers and bypasses, whatever part of its series a run covers."""
    heat = scenario.heat
    supply_c = [point.t_supply_c for point in heat.curve]
    coolest_c, hottest_c = min(supply_c), max(supply_c)
    ranges = cache(partial(extremes, scenario))

    def sized(consumer: Consumer) -> Consumer:
        if consumer.m_max_kg_s is not None:
            return consumer
        least_mw, peak_mw = (
            consumer.q_mw + consumer.share * end for end in ranges(consumer.series)
        )
        warmest = consumer.at(lambda name, _: ranges(name)[1])
        mw_k = max(
            _PEAK_MARGIN * peak_mw / max(warmest.most_cooling_k(hottest_c), 1e-3),
            # Demand that does not fall in mild weather needs the most flow then.
            _MILD_MARGIN * least_mw / max(warmest.most_cooling_k(coolest_c), _LEAST_COOLING_K),
        )
        m_kg_s = 1e6 * mw_k / heat.water.specific_heat_j_kgk
        m_kg_s = max(m_kg_s, consumer.m_min_kg_s, _LEAST_VALVE_KG_S)
        return consumer.model_copy(update={"m_max_kg_s": m_kg_s})

    consumers = FrozenTable({name: sized(item) for name, item in scenario.consumers.items()})
    bypasses = FrozenTable({name: _sized(scenario, item) for name, item in heat.bypasses.items()})
    heat = heat.model_copy(update={"bypasses": bypasses})
    return scenario.model_copy(update={"consumers": consumers, "heat": heat})


def stated_valves_kg_s(scenario: Scenario) -> dict[str, float]:
    """By substation, and infinite where loading has only guessed it."""
    unsized = {n: c.model_copy(update={"m_max_kg_s": None}) for n, c in scenario.consumers.items()}
    guessed = with_sized_valves(scenario.model_copy(update={"consumers": unsized})).consumers
    return {
        name: np.inf if item == guessed.get(name) else float(item.m_max_kg_s or np.inf)
        for name, item in scenario.substations.items()
    }


def _sized(scenario: Scenario, bypass: Bypass) -> Bypass:
    """m = UA·(T − T_ground) / (c·ΔT), for the loss UA on the way from the farthest source."""
    if bypass.m_kg_s is not None or bypass.t_supply_c is None:
        return bypass
    heat, graph = scenario.heat, nx.MultiGraph()
    graph.add_node(bypass.node)
    for pipe in heat.pipes.values():
        graph.add_edge(pipe.from_node, pipe.to_node, weight=pipe.loss_w_mk * pipe.length_m)
    ways_w_k = nx.single_source_dijkstra_path_length(graph, bypass.node)
    loss_w_k = max((ways_w_k.get(node, 0.0) for node in scenario.names("source")), default=0.0)
    ground = heat.t_ground_c
    t_ground_c = extremes(scenario, ground)[0] if isinstance(ground, str) else ground
    loss_w = loss_w_k * (bypass.t_supply_c - t_ground_c)
    m_kg_s = loss_w / (heat.water.specific_heat_j_kgk * _BYPASS_COOLING_K)
    return bypass.model_copy(update={"m_kg_s": max(m_kg_s, _LEAST_VALVE_KG_S)})


class RunProfile:
    """Means over each hour of the run, or over longer spans in a very long run."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        edges_s = np.linspace(0, 3600 * scenario.hours, min(scenario.hours, _MOST_SAMPLES) + 1)
        self._starts_s = scenario.start.timestamp() + edges_s[:-1]
        self.zero = np.zeros(len(edges_s) - 1)
        self._means = {
            name: signal(scenario, series, series.values).means(edges_s)
            for name, series in scenario.series.items()
        }

    def series(self, name: str | None) -> Array:
        return self._means.get(name or "", self.zero)

    def load_mw(self) -> Array:
        loads = self._scenario.grid.loads.values()
        return sum((load.p_mw + load.share * self.series(load.series) for load in loads), self.zero)

    def time(self, hour: int) -> str:
        return f"{spelled(self._starts_s[hour])} UTC"

    def system(self, hour: int | slice = slice(None)) -> Scenario:
        """With values in place of its units' and consumers' series: one hour's, or all hours'."""
        return self._scenario.at(lambda name, _: self.series(name)[hour])

    def heat_mw(self) -> Array:
        """What all substations need together."""
        return sum(self._heat_needs_mw(self._daily_outdoor_c()).values(), self.zero)

    def heat_peak(self) -> tuple[dict[str, float], int]:
        """What each substation needs when all together need the most, and that hour.

        Buildings count as on the coldest day. Of equal hours, the coldest counts.
        """
        needs_mw = self._heat_needs_mw(self.zero + self._daily_outdoor_c().min())
        peak = int(np.lexsort((self.series(OUTDOOR), -sum(needs_mw.values(), self.zero)))[0])
        return {name: float(need[peak]) for name, need in needs_mw.items()}, peak

    def _daily_outdoor_c(self) -> Array:
        """Walls even out the weather over about a day."""
        outdoor_c = self.series(OUTDOOR)
        span = min(24, len(outdoor_c))
        means_c = np.convolve(outdoor_c, np.full(span, 1 / span), mode="valid")
        return np.pad(means_c, (span // 2, (span - 1) // 2), mode="edge")

    def _heat_needs_mw(self, outdoor_c: Array) -> dict[str, Array]:
        scenario = self._scenario
        needs_mw = {
            name: np.maximum(consumer.q_mw + consumer.share * self.series(consumer.series), 0)
            for name, consumer in scenario.consumers.items()
        }
        for name, building in scenario.buildings.items():
            if room := scenario.rooms.get(building.room):
                need_w = _loss_w_k(room) * (building.t_comfort_c - outdoor_c) - room.internal_gain_w
                needs_mw[name] = building.count * np.maximum(need_w, 0) / 1e6
        return needs_mw


def _loss_w_k(room: Room) -> float:
    """Ventilation, and conduction with the inside film of convection alone: a little low."""
    loss_w_k = _AIR_J_M3K * room.volume_m3 * room.air_changes_per_h / 3600
    for surface in room.surfaces.values():
        layers_m2k_w = sum(
            layer.resistance_m2k_w or (layer.thickness_m or 0) / (layer.conductivity_w_mk or 1)
            for layer in surface.layers
        )
        if surface.faces == "outdoor":
            loss_w_k += surface.area_m2 / (layers_m2k_w + 1 / surface.convection_w_m2k)
    return loss_w_k
