"""Pipes on their own, under known flows and inlet temperatures; and their water as JSON."""

from typing import Any, NamedTuple

import numpy as np

from scenarios.arrays import Array
from simulators.compiling import Rows, entry, kernel, rows
from simulators.compiling.records import Matrix
from simulators.heat.layout import HeatLayout
from simulators.heat.parcels import Parcel, front_share
from simulators.heat.pipes import (
    J_PER_MWH,
    PARCELS,
    Ground,
    Pipe,
    Water,
    advance,
    passage,
    pipe_rows,
    settle,
)
from simulators.laws.water_mass import mass_pushed_out
from simulators.signals import Saved, packed, unpacked

_FIELDS = ("mass_kg", "t_mean_c", "tilt")


class Contents(NamedTuple):
    """Of the supply pipes and then the return pipes."""

    water: Rows[Water]
    parcels: Rows[Rows[Parcel]]  # with a spare place for the water that enters
    ground: Ground

    def saved(self) -> Saved:
        water, parcels = self.water, self.parcels[:, :-1]
        is_used = np.arange(parcels.shape[1]) < water.count[:, None]
        return {
            "parcels": {name: packed(np.where(is_used, parcels[name], 0.0)) for name in _FIELDS},
            "forward": (water.forward > 0).tolist(),
            "t_ends_c": [water.t_start_c.tolist(), water.t_end_c.tolist()],
            "t_reference_c": float(self.ground.t_reference_c),
        }

    def restore(self, saved: Saved) -> None:
        """Empty parcels may lie anywhere among the saved ones."""
        water, parcels = self.water, self.parcels[:, :-1]
        own = {name: unpacked(saved["parcels"][name]).reshape(parcels.shape) for name in _FIELDS}
        order = np.argsort(own["mass_kg"] <= 0, axis=1, kind="stable")
        for name in _FIELDS:
            parcels[name] = np.take_along_axis(own[name], order, axis=1)
        water["count"] = np.count_nonzero(own["mass_kg"] > 0, axis=1)
        water["forward"], (water["t_start_c"], water["t_end_c"]) = (
            saved["forward"],
            saved["t_ends_c"],
        )
        self.ground.t_reference_c = saved.get("t_reference_c", self.ground.t_reference_c)


class PipeBank:
    """All pipes of one side of the network, or of several `sides`, one after the other.

    Flows are positive from `layout.start` to `layout.end`, and an inlet is whichever end the water
    enters. It starts at the ground's temperature.
    """

    def __init__(
        self, layout: HeatLayout, t_ground_c: float, sides: int = 1, parcels: int = PARCELS
    ) -> None:
        self._pipes: Any = np.tile(pipe_rows(layout), sides).view(np.recarray)
        self.thermal_kg = np.tile(layout.thermal_kg, sides)
        count = len(self._pipes)
        self.contents = Contents(
            rows(Water, count), rows(Parcel, (count, parcels + 1)), rows(Ground, 1)[0]
        )
        self.settle(np.zeros(count), np.full(count, t_ground_c), t_ground_c)

    def settle(self, m_kg_s: Array, t_inlet_c: Array, t_ground_c: float) -> None:
        """Takes the steady state. Stored heat counts from this ground temperature."""
        self.contents.ground.t_c = self.contents.ground.t_reference_c = t_ground_c
        _settle(self._pipes, self.contents, *_own(m_kg_s, t_inlet_c))

    def carry(
        self, m_kg_s: Array, t_inlet_c: Array, step_s: Array | float, t_ground_c: Array | float
    ) -> Array:
        """The mean outlet temperatures [step, pipe] of these flows and inlets."""
        each, t_outlet_c = np.ones(len(m_kg_s)), np.zeros(np.shape(m_kg_s))
        m_kg_s, t_inlet_c = _own(m_kg_s, t_inlet_c)
        _carry(
            self._pipes,
            self.contents,
            m_kg_s,
            t_inlet_c,
            each * step_s,
            each * t_ground_c,
            t_outlet_c,
        )
        return t_outlet_c

    def profile(self, cells: int) -> Array:
        """[pipe, cell]: temperatures of equal parts of `thermal_kg`, from start to end."""
        t_cell_c = np.zeros((len(self._pipes), cells))
        _profile(self._pipes, self.contents, t_cell_c)
        return t_cell_c

    def stored_mwh(self) -> Array:
        """Heat in each pipe's water and wall."""
        excess_k = self.profile(1)[:, 0] - self.contents.ground.t_reference_c
        return self.thermal_kg * excess_k * self._pipes.specific_heat_j_kgk / J_PER_MWH


def _own(*arrays: Array) -> list[Array]:
    return [np.array(values, dtype=float, order="C") for values in arrays]


@entry
def _settle(pipes: Rows[Pipe], contents: Contents, m_kg_s: Array, t_inlet_c: Array) -> None:
    water, parcels, ground = contents.water, contents.parcels, contents.ground
    for at in range(len(pipes)):
        settle(pipes[at], water[at], parcels[at], m_kg_s[at], t_inlet_c[at], ground)


@entry
def _carry(
    pipes: Rows[Pipe],
    contents: Contents,
    m_kg_s: Matrix,
    t_inlet_c: Matrix,
    step_s: Array,
    t_ground_c: Array,
    t_outlet_c: Matrix,
) -> None:
    water, parcels, ground = contents.water, contents.parcels, contents.ground
    for step in range(len(step_s)):
        ground.t_c = t_ground_c[step]
        for at in range(len(pipes)):
            passage(pipes[at], water[at], parcels[at], m_kg_s[step, at], step_s[step], ground)
            t_outlet_c[step, at] = water[at].offset_c + water[at].gain * t_inlet_c[step, at]
            advance(pipes[at], water[at], parcels[at], t_inlet_c[step, at], step_s[step], ground)


@entry
def _profile(pipes: Rows[Pipe], contents: Contents, t_cell_c: Matrix) -> None:
    water, parcels, ground = contents.water, contents.parcels, contents.ground
    cells = t_cell_c.shape[1]
    for at in range(len(pipes)):
        cell_kg, before_kg_k = (pipes[at].plug_kg + 2 * pipes[at].lump_kg) / cells, 0.0
        for cell in range(cells):
            up_to_kg_k = _heat_kg_k(pipes[at], water[at], parcels[at], (cell + 1) * cell_kg, ground)
            place = cells - 1 - cell if water[at].forward else cell
            t_cell_c[at, place] = ground.t_c + (up_to_kg_k - before_kg_k) / cell_kg
            before_kg_k = up_to_kg_k


@kernel
def _heat_kg_k(
    pipe: Pipe, water: Water, parcels: Rows[Parcel], front_kg: float, ground: Ground
) -> float:
    """The excess heat in this much of the pipe, from its outlet."""
    t_outlet_c = water.t_end_c if water.forward else water.t_start_c
    t_inlet_c = water.t_start_c if water.forward else water.t_end_c
    heat_kg_k, ahead_kg = min(front_kg, pipe.lump_kg) * (t_outlet_c - ground.t_c), pipe.lump_kg
    for at in range(water.count):
        parcel = parcels[at]
        part = mass_pushed_out(parcel.mass_kg, ahead_kg, front_kg) / parcel.mass_kg
        share = front_share(parcel.tilt, part)
        heat_kg_k += parcel.mass_kg * (parcel.t_mean_c - ground.t_c) * share
        ahead_kg += parcel.mass_kg
    return heat_kg_k + mass_pushed_out(pipe.lump_kg, ahead_kg, front_kg) * (t_inlet_c - ground.t_c)
