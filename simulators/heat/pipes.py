"""Heat transport in pipes: plug flow by the water mass method, with wall storage and loss.

The wall counts as the mass of water that stores as much heat. Most of it travels with the plug
and delays a front; a well-mixed lump at each end holds the rest and spreads the front.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from scenarios.arrays import Array
from simulators.heat.layout import HeatLayout
from simulators.heat.parcels import MAX_TILT, Parcels, front_share
from simulators.laws.water_mass import heat_retained, mass_pushed_out
from simulators.signals import State, packed, unpacked

J_PER_MWH = 3.6e9
W_PER_MW = 1e6

# Heat transfer to the wall per heat capacity flow, which in turbulent flow hardly depends on the
# speed. This is half of what the film alone allows: measured fronts spread that much more.
STANTON = 5e-4
_TINY = 1e-300


@dataclass(frozen=True)
class Transfer:
    """The mean outlet temperature of each pipe is `offset_c` + `gain` × its inlet temperature."""

    offset_c: Array
    gain: Array


@dataclass(frozen=True)
class _Lump:
    """A well-mixed mass over one step, in excess temperatures and under a constant inflow."""

    start_k: Array
    settles_to: Array  # as a part of the inflow's excess
    turnovers: Array

    def mean_k(self, inflow_k: Array | float) -> Array:
        final_k = self.settles_to * inflow_k
        return final_k + (self.start_k - final_k) * exprel(-self.turnovers)

    def end_k(self, inflow_k: Array) -> Array:
        final_k = self.settles_to * inflow_k
        return final_k + (self.start_k - final_k) * np.exp(-self.turnovers)


@dataclass(frozen=True)
class Passage(Transfer):
    """One step at given flows, worked out as far as it can be without the inlet temperatures."""

    duration_s: float
    forward: NDArray[np.bool_]
    parcels: Parcels  # the contents, and last the water that is to enter
    part_out: Array  # of each parcel's mass
    share_out: Array  # of each parcel's excess heat, as it arrives at the outlet
    inlet: _Lump
    outlet: _Lump


class PipeBank:
    """All pipes of one side of the network, or of several `sides`, one after the other.

    Flows are positive from `layout.start` to `layout.end`, and an inlet is whichever end the water
    enters. A pipe keeps `parcels` parcels; until it needs more, it has no numerical diffusion.
    It starts at the ground's temperature.
    """

    def __init__(
        self, layout: HeatLayout, t_ground_c: float, sides: int = 1, parcels: int = 64
    ) -> None:
        self.t_ground_c = t_ground_c
        """It may change from one step to the next."""
        self.t_reference_c = t_ground_c
        self._specific_heat = layout.water.specific_heat_j_kgk
        wall_kg = layout.wall_j_k / self._specific_heat
        self.thermal_kg = np.tile(layout.thermal_kg, sides)
        self._decay_per_s = np.tile(layout.loss_w_k, sides) / self._specific_heat / self.thermal_kg
        # Lumps of this size give a front the variance of that heat transfer along the pipe.
        transfer_units = 4 * STANTON * layout.length_m / layout.diameter_m
        lump_kg = wall_kg / np.sqrt(np.maximum(transfer_units, 4.0))
        self._lump_kg = np.maximum(np.tile(lump_kg, sides), 1e-12 * self.thermal_kg)
        self._plug_kg = self.thermal_kg - 2 * self._lump_kg
        self._parcel_count = parcels
        still = np.zeros_like(self.thermal_kg)
        self.settle(still, still + t_ground_c)

    def settle(self, m_kg_s: Array, t_inlet_c: Array) -> Array:
        """Take the steady state of these flows and inlets. Returns its loss in MW."""
        count = self._parcel_count
        lump_gain, plug_decay = self._steady_decay(m_kg_s)
        first_k = lump_gain * (t_inlet_c - self.t_ground_c)
        last_k = first_k * np.exp(-plug_decay) * lump_gain
        tilt = np.repeat(plug_decay[:, None] / count, count, axis=1)
        mean_k = first_k[:, None] * np.exp(-tilt * np.arange(count)[::-1]) * exprel(-tilt)
        mass_kg = np.repeat(self._plug_kg[:, None] / count, count, axis=1)
        self._parcels = Parcels(mass_kg, self.t_ground_c + mean_k, np.minimum(tilt, MAX_TILT))
        self._forward = m_kg_s >= 0
        self.t_ends_c = self.t_ground_c + np.where(
            self._forward, [first_k, last_k], [last_k, first_k]
        )
        """[end, pipe]: the temperature at each pipe's start and end, now."""
        excess_kg_k = (mass_kg * mean_k).sum(axis=1) + self._lump_kg * (first_k + last_k)
        return self._decay_per_s * excess_kg_k * self._specific_heat / W_PER_MW

    def steady_transfer(self, m_kg_s: Array) -> Transfer:
        """What the pipes would pass on once settled at these flows."""
        lump_gain, plug_decay = self._steady_decay(m_kg_s)
        gain = lump_gain**2 * np.exp(-plug_decay)
        return Transfer((1 - gain) * self.t_ground_c, gain)

    def step(self, m_kg_s: Array, t_inlet_c: Array, duration_s: float) -> Array:
        """Advance by one step with known inlets. Returns the mean outlet temperatures."""
        passage = self.passage(m_kg_s, duration_s)
        self.advance(passage, t_inlet_c)
        return passage.offset_c + passage.gain * t_inlet_c

    def passage(self, m_kg_s: Array, duration_s: float) -> Passage:
        """What the next step would pass on at these flows. It changes nothing."""
        forward = np.where(m_kg_s == 0, self._forward, m_kg_s > 0)
        turned = forward != self._forward
        contents = self._parcels.turned(turned) if turned.any() else self._parcels
        pushed_kg = np.abs(m_kg_s) * duration_s
        decay = self._decay_per_s * duration_s
        parcels = contents.followed_by(pushed_kg, np.full_like(decay, self.t_ground_c), decay)

        out_kg = mass_pushed_out(parcels.mass_kg, pushed_kg)
        part_out = out_kg / (parcels.mass_kg + _TINY)
        flow_share = out_kg / (pushed_kg[:, None] + _TINY)
        waited_s = (np.cumsum(flow_share, axis=1) - flow_share) * duration_s
        share_out = (
            part_out
            * heat_retained(self._decay_per_s[:, None], waited_s)
            * exprel(parcels.tilt * part_out - decay[:, None] * flow_share)
            / exprel(parcels.tilt)
        )
        weight = share_out * parcels.mass_kg / (pushed_kg[:, None] + _TINY)
        from_contents_k = (weight * (parcels.t_mean_c - self.t_ground_c)).sum(axis=1)
        through = weight[:, -1] * exprel(decay)  # see `advance` for the second factor

        inlet, outlet = self._lumps(forward, pushed_kg, decay)
        lump_gain = inlet.settles_to * (1 - exprel(-inlet.turnovers))
        gain = lump_gain**2 * through
        offset_k = outlet.mean_k(from_contents_k + through * inlet.mean_k(0.0))
        offset_c = offset_k + (1 - gain) * self.t_ground_c
        return Passage(
            offset_c, gain, duration_s, forward, parcels, part_out, share_out, inlet, outlet
        )

    def advance(self, passage: Passage, t_inlet_c: Array) -> Array:
        """Take the step that `passage` prepared. Returns its mean loss in MW."""
        parcels, part_out = passage.parcels, passage.part_out
        decay = self._decay_per_s * passage.duration_s
        pushed_kg = parcels.mass_kg[:, -1]
        inlet_k = t_inlet_c - self.t_ground_c
        entering_k = passage.inlet.mean_k(inlet_k)
        # The entering water is credited with the cooling that it has yet to miss while it waits,
        # so that every parcel can cool from the start of the step.
        credit_k = entering_k * (exprel(decay) - 1)
        excess_k = parcels.t_mean_c - self.t_ground_c
        excess_k[:, -1] = entering_k + credit_k
        heat_kg_k = parcels.mass_kg * excess_k

        arriving_k = (heat_kg_k * passage.share_out).sum(axis=1) / (pushed_kg + _TINY)
        back_tilt = parcels.tilt * (1 - part_out)
        back_k = excess_k * exprel(-back_tilt) / exprel(-parcels.tilt)
        back_kg = parcels.mass_kg * (1 - part_out)
        cooling_k = back_k * -np.expm1(-decay)[:, None]
        self._parcels = Parcels(
            back_kg, self.t_ground_c + back_k - cooling_k, back_tilt
        ).one_fewer()
        self._forward = passage.forward
        ends_k = np.array([passage.inlet.end_k(inlet_k), passage.outlet.end_k(arriving_k)])
        self.t_ends_c = self.t_ground_c + np.where(self._forward, ends_k, ends_k[::-1])

        on_the_way_out = heat_kg_k * (front_share(parcels.tilt, part_out) - passage.share_out)
        lost_kg_k = (on_the_way_out + back_kg * cooling_k).sum(axis=1) - pushed_kg * credit_k
        lost_kg_k += decay * self._lump_kg * (entering_k + passage.outlet.mean_k(arriving_k))
        return lost_kg_k * self._specific_heat / passage.duration_s / W_PER_MW

    def stored_mwh(self) -> Array:
        """Heat in each pipe's water and wall, above the ground's first temperature."""
        plug = self._parcels.mass_kg * (self._parcels.t_mean_c - self.t_reference_c)
        lumps = self._lump_kg * (self.t_ends_c - self.t_reference_c)
        return (plug.sum(axis=1) + lumps.sum(axis=0)) * self._specific_heat / J_PER_MWH

    def t_standing_c(self, layout: HeatLayout) -> Array:
        """[side, node]: the mean temperature of the pipe ends that meet at each node."""
        node = np.concatenate([layout.start, layout.end])
        by_side_c = self.t_ends_c.reshape(2, 2, -1).swapaxes(0, 1).reshape(2, -1)
        return np.array([np.bincount(node, t_c) for t_c in by_side_c]) / np.bincount(node)

    def profile(self, cells: int) -> Array:
        """[pipe, cell]: temperatures of equal parts of `thermal_kg`, from start to end."""
        level = np.zeros_like(self._lump_kg)
        whole = (
            self._parcels.turned(~self._forward)
            .followed_by(self._lump_kg, self.t_ends_c[0], level)
            .turned(level == 0)
            .followed_by(self._lump_kg, self.t_ends_c[1], level)
        )
        cell_kg = self.thermal_kg / cells
        heat_kg_k = whole.mass_kg * (whole.t_mean_c - self.t_ground_c)
        up_to_kg_k = np.zeros((len(cell_kg), cells + 1))
        for cell in range(1, cells + 1):
            part = mass_pushed_out(whole.mass_kg, cell * cell_kg) / (whole.mass_kg + _TINY)
            up_to_kg_k[:, cell] = (heat_kg_k * front_share(whole.tilt, part)).sum(axis=1)
        return self.t_ground_c + np.diff(up_to_kg_k) / cell_kg[:, None]

    def save_state(self) -> State:
        return {
            "parcels": {name: packed(values) for name, values in vars(self._parcels).items()},
            "forward": self._forward.tolist(),
            "t_ends_c": self.t_ends_c.tolist(),
            "t_reference_c": float(self.t_reference_c),
        }

    def restore_state(self, state: State) -> None:
        shape = self._parcels.mass_kg.shape
        self._parcels = Parcels(
            **{name: unpacked(values).reshape(shape) for name, values in state["parcels"].items()}
        )
        self._forward = np.array(state["forward"], dtype=bool)
        self.t_ends_c = np.array(state["t_ends_c"], dtype=float)
        self.t_reference_c = state.get("t_reference_c", self.t_reference_c)

    def _steady_decay(self, m_kg_s: Array) -> tuple[Array, Array]:
        """The part of the excess temperature that a lump passes on, and the plug's exponent."""
        decay_per_kg = self._decay_per_s / np.maximum(np.abs(m_kg_s), 1e-30)
        return 1 / (1 + decay_per_kg * self._lump_kg), decay_per_kg * self._plug_kg

    def _lumps(
        self, forward: NDArray[np.bool_], pushed_kg: Array, decay: Array
    ) -> tuple[_Lump, _Lump]:
        flushes = pushed_kg / self._lump_kg
        turnovers = flushes + decay
        settles_to = flushes / (turnovers + _TINY)
        inlet_k, outlet_k = np.where(forward, self.t_ends_c, self.t_ends_c[::-1]) - self.t_ground_c
        return _Lump(inlet_k, settles_to, turnovers), _Lump(outlet_k, settles_to, turnovers)
