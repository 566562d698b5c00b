"""The plant's pipes, mixing and valves, driven by meters in place of setpoints.

No limit of a unit or a pump binds here: what was metered has happened. Several variants of the
scenario step together as one network of separate parts, which is what makes a fit quick.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import System
from simulators.heat.hydraulics import Hydraulics
from simulators.heat.layout import HeatLayout, heat_layout
from simulators.heat.mixing import Mixing
from simulators.heat.pipes import PipeBank, Transfer
from simulators.laws.valve import Valves
from twin.measured.drive import LEAST_LIFT_K, Drive
from twin.measured.rooms import DrivenRooms

PipeModel = TypeVar("PipeModel", bound=Transfer)

_SETTLING_ROUNDS, _STEP_ROUNDS, _STEP_TOLERANCE = 20, 4, 0.01
_OPEN_COOLING_K = 20.0  # a valve that is stated too small still passes what this cooling needs
_COLDEST_RETURN_C = 10.0


@dataclass(frozen=True)
class Water:
    """The means of one step, [variant, element], in the order of the layout."""

    pipe_kg_s: Array
    supply_c: Array
    return_c: Array
    source_kg_s: Array
    substation_kg_s: Array
    substation_mw: Array
    cooled_c: Array
    inlet_c: Array  # of the pipes, flat
    demand_factor: Array  # [variant, 1]: on the stated demand of the unmetered customers


class DrivenNetwork:
    """It starts settled on the first step. With `t_node_c`, [step, node], a node's supply takes
    the value that its meter read."""

    def __init__(
        self,
        drive: Drive,
        variants: Sequence[System] = (),
        parcels: int = 64,
        t_node_c: Array | None = None,
    ) -> None:
        variants = variants or [drive.scenario]
        self.drive, self.layout, self._count = drive, drive.layout, len(variants)
        self._all = _side_by_side([heat_layout(variant) for variant in variants])
        self.hydraulics = Hydraulics(self.layout)
        self._t_node_c = t_node_c
        own = [Valves.of(variant) for variant in variants]
        self._valves = replace(
            own[0],
            t_return_aim_c=np.array([valves.t_return_aim_c for valves in own]),
            most_cooling_k=np.array([valves.most_cooling_k for valves in own]),
        )
        self._specific_heat = self.layout.water.specific_heat_j_kgk / 1e6
        self.pipes = PipeBank(self._all, drive.t_ground_c[0], sides=2, parcels=parcels)
        self._buildings = len(drive.scenario.buildings)
        self.t_room_c = np.tile(drive.substations.t_room_c[0, : self._buildings], (self._count, 1))
        self.rooms = DrivenRooms(variants, drive.step_s, drive.t_outdoor_c[0], self.t_room_c[0])
        self.water = self._settled()
        self.loss_mw = self.pipes.settle(_both_sides(self.water.pipe_kg_s), self.water.inlet_c)

    def steps(self) -> Iterator[int]:
        """Moves on by a step, and yields its number."""
        drive = self.drive
        for step in range(drive.steps):
            self.pipes.t_ground_c = drive.t_ground_c[step]
            # A flow that no meter gives follows the temperatures that it brings about.
            for _ in range(_STEP_ROUNDS):
                self.water, passage = self._circulate(
                    step, self.water, lambda m_kg_s: self.pipes.passage(m_kg_s, drive.step_s)
                )
                used_kg_s, valves = self.water.substation_kg_s, self._valves_at(step)
                wanted_kg_s = self._valve_kg_s(step, valves, self.water)[0]
                off_kg_s = self._balanced(step, wanted_kg_s, self.water)[0] - used_kg_s
                if np.abs(off_kg_s).sum() <= _STEP_TOLERANCE * used_kg_s.sum():
                    break
            self.loss_mw = self.pipes.advance(passage, self.water.inlet_c)
            heating_mw = self.water.substation_mw[:, : self._buildings]
            self.t_room_c = self.rooms.step(drive.t_outdoor_c[step], heating_mw)
            yield step

    def _settled(self) -> Water:
        nodes, unknown = np.ones((self._count, len(self.layout.nodes))), np.zeros(0)
        supply_c = self.drive.sources.t_supply_c[0].max() * nodes
        return_c = self.drive.scenario.heat.t_return_min_c * nodes
        rest: list[Any] = [unknown] * 5 + [np.ones((self._count, 1))]
        guess = Water(unknown, supply_c, return_c, *rest)
        for _ in range(_SETTLING_ROUNDS):
            water = self._circulate(0, guess, self.pipes.steady_transfer)[0]
            # More flow brings warmer water, which needs less flow, so a whole step overshoots.
            guess = replace(water, supply_c=(water.supply_c + guess.supply_c) / 2)
        return water

    def _circulate(
        self, step: int, before: Water, pipe_model: Callable[[Array], PipeModel]
    ) -> tuple[Water, PipeModel]:
        layout, every, valves = self.layout, self._all, self._valves_at(step)
        valve_kg_s, uncooled = self._valve_kg_s(step, valves, before)
        valve_kg_s, source_kg_s, factor = self._balanced(step, valve_kg_s, before)
        fed_kg_s = np.bincount(every.source_node, source_kg_s.ravel(), len(every.nodes))
        fed_kg_s -= np.bincount(every.substation_node, valve_kg_s.ravel(), len(every.nodes))
        pipe_kg_s = self.hydraulics.flows(fed_kg_s.astype(float).reshape(self._count, -1).T).T

        m_kg_s, pipes = pipe_kg_s.ravel(), pipe_model(_both_sides(pipe_kg_s))
        out, back = map(Transfer, pipes.offset_c.reshape(2, -1), pipes.gain.reshape(2, -1))
        standing_c = (
            self.pipes.t_standing_c(every)
            if layout.pipes
            else np.array([before.supply_c.ravel(), before.return_c.ravel()])
        )
        out = self._as_metered(step, out, m_kg_s)
        supply = Mixing(every, m_kg_s, out, every.source_node, source_kg_s.ravel(), standing_c[0])
        sent_c = np.tile(self.drive.sources.t_supply_c[step], self._count)
        supply_c = supply.node_temperatures_c(sent_c)
        arriving_c = supply_c[every.substation_node].reshape(self._count, -1)
        cooled_c = self._cooled_c(step, valves, valve_kg_s, arriving_c, uncooled)
        feeds = every.substation_node, valve_kg_s.ravel()
        returns = Mixing(every, -m_kg_s, back, *feeds, standing_c[1])
        return_c = returns.node_temperatures_c(cooled_c.ravel())
        water = Water(
            pipe_kg_s=pipe_kg_s,
            supply_c=supply_c.reshape(self._count, -1),
            return_c=return_c.reshape(self._count, -1),
            source_kg_s=source_kg_s,
            substation_kg_s=valve_kg_s,
            substation_mw=self._specific_heat * valve_kg_s * (arriving_c - cooled_c),
            cooled_c=cooled_c,
            inlet_c=np.concatenate([supply_c[supply.upstream], return_c[returns.upstream]]),
            demand_factor=factor,
        )
        return water, pipes

    def _valves_at(self, step: int) -> Valves:
        shift_k, valves = self.drive.substations.return_shift_k[step], self._valves
        return replace(valves, t_return_aim_c=valves.t_return_aim_c + shift_k)

    def _demand(self, step: int) -> tuple[Array, Array]:
        """The metered heat or else the stated, and the rooms' temperatures."""
        known = self.drive.substations
        q_mw = known.q_mw[step]
        return np.where(np.isnan(q_mw), known.stated_mw[step], q_mw), known.t_room_c[step]

    def _valve_kg_s(self, step: int, valves: Valves, before: Water) -> tuple[Array, Array]:
        """Each substation's flow, and the part of it that passes only to keep the water warm."""
        known, t_supply_c = self.drive.substations, before.supply_c[:, self.layout.substation_node]
        (q_mw, t_room_c), metered_c = self._demand(step), known.t_return_c[step]
        own_c = valves.return_c(q_mw, t_supply_c, t_room_c)
        cooling_k = np.maximum(t_supply_c - np.where(np.isnan(metered_c), own_c, metered_c), 1e-9)
        most_kg_s = np.maximum(valves.max_kg_s, q_mw / (self._specific_heat * _OPEN_COOLING_K))
        carrying_kg_s = np.minimum(q_mw / (self._specific_heat * cooling_k), most_kg_s)
        own_kg_s = np.maximum(carrying_kg_s, valves.flow_kg_s(0 * q_mw, t_supply_c, t_room_c))
        uncooled = 1 - carrying_kg_s / (own_kg_s + 1e-300)
        return np.where(np.isnan(known.m_kg_s[step]), own_kg_s, known.m_kg_s[step]), uncooled

    def _balanced(self, step: int, valve_kg_s: Array, before: Water) -> tuple[Array, Array, Array]:
        """The unmetered customers share what the plants send beyond the metered ones' flow.

        While a plant's meters are silent, they keep their last factor and it gives the rest.
        """
        sources, known, layout = self.drive.sources, self.drive.substations, self.layout
        lift_k = sources.t_supply_c[step] - before.return_c[:, layout.source_node]
        heated_kg_s = sources.q_mw[step] / (self._specific_heat * np.maximum(lift_k, LEAST_LIFT_K))
        sent_kg_s = np.where(np.isnan(sources.m_kg_s[step]), heated_kg_s, sources.m_kg_s[step])
        is_silent = np.isnan(sent_kg_s[0])
        is_free = np.isnan(known.m_kg_s[step]) & np.isnan(known.q_mw[step])
        factor, free_kg_s = before.demand_factor, valve_kg_s[:, is_free].sum(axis=1, keepdims=True)
        if not is_silent.any() and free_kg_s.all():
            left_kg_s = sent_kg_s.sum(axis=1) - valve_kg_s[:, ~is_free].sum(axis=1)
            factor = np.maximum(left_kg_s[:, None], 0.0) / free_kg_s
        valve_kg_s = np.where(is_free, factor * valve_kg_s, valve_kg_s)

        total_kg_s, sent_kg_s = valve_kg_s.sum(axis=1), np.nan_to_num(sent_kg_s)
        if is_silent.any() or not sent_kg_s.any():
            main = layout.main_source
            slack = main if is_silent[main] or not is_silent.any() else np.argmax(is_silent)
            sent_kg_s[:, slack] = np.maximum(total_kg_s - sent_kg_s.sum(axis=1), 0.0)
        return (
            valve_kg_s,
            sent_kg_s * (total_kg_s / (sent_kg_s.sum(axis=1) + 1e-300))[:, None],
            factor,
        )

    def _cooled_c(
        self, step: int, valves: Valves, m_kg_s: Array, t_supply_c: Array, uncooled: Array
    ) -> Array:
        """As metered; or from the metered heat and flow; or by the substation's own law."""
        known, (q_mw, t_room_c) = self.drive.substations, self._demand(step)
        own_c = valves.return_c(q_mw, t_supply_c, t_room_c)
        cooled_c = own_c + uncooled * (t_supply_c - own_c)
        if (has_flow := ~np.isnan(known.m_kg_s[step])).any():
            utmost_c = valves.exchange(np.array(np.inf), m_kg_s, t_supply_c, t_room_c)[1]
            by_heat_c = t_supply_c - q_mw / (self._specific_heat * m_kg_s + 1e-12)
            by_flow_c = np.where(np.isnan(known.q_mw[step]), utmost_c, by_heat_c)
            cooled_c = np.where(has_flow, np.maximum(by_flow_c, _COLDEST_RETURN_C), cooled_c)
        metered_c = known.t_return_c[step]
        return np.minimum(np.where(np.isnan(metered_c), cooled_c, metered_c), t_supply_c)

    def _as_metered(self, step: int, out: Transfer, m_kg_s: Array) -> Transfer:
        if self._t_node_c is None:
            return out
        downstream = np.where(m_kg_s >= 0, self._all.end, self._all.start)
        read_c = np.tile(self._t_node_c[step], self._count)[downstream]
        is_read = ~np.isnan(read_c)
        return Transfer(np.where(is_read, read_c, out.offset_c), np.where(is_read, 0.0, out.gain))


def _both_sides(pipe_kg_s: Array) -> Array:
    return np.concatenate([pipe_kg_s.ravel(), -pipe_kg_s.ravel()])


def _side_by_side(layouts: list[HeatLayout]) -> HeatLayout:
    """One layout of them all, as far as pipes and mixing need it."""
    first, count = layouts[0], len(layouts)
    joined: dict[str, Any] = {"nodes": first.nodes * count, "pipes": first.pipes * count}
    for key in ("start", "end", "substation_node", "source_node"):
        joined[key] = (len(first.nodes) * np.arange(count)[:, None] + getattr(first, key)).ravel()
    for key in ("length_m", "diameter_m", "water_kg", "wall_j_k", "loss_w_k"):
        joined[key] = np.concatenate([getattr(layout, key) for layout in layouts])
    return replace(first, **joined)
