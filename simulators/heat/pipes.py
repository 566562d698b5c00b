"""Heat transport in a pipe: plug flow by the water mass method, with wall storage and loss.

The wall counts as the mass of water that stores as much heat. Most of it travels with the plug
and delays a front; a well-mixed lump at each end holds the rest and spreads the front.
Excesses, in kelvin, are over the ground's temperature.
"""

import numpy as np

from simulators.compiling import Flag, Record, Rows, kernel, rows
from simulators.heat.layout import HeatLayout
from simulators.heat.parcels import MAX_TILT, Parcel, fill, front_share, join_two, turn
from simulators.laws.numerics import TINY, exp, exprel
from simulators.laws.water_mass import mass_pushed_out

J_PER_MWH = 3.6e9
W_PER_MW = 1e6
PARCELS = 64  # until a pipe needs more, it has no numerical diffusion

# Heat transfer to the wall per heat capacity flow, which in turbulent flow hardly depends on the
# speed. This is half of what the film alone allows: measured fronts spread that much more.
STANTON = 5e-4


class Pipe(Record):
    start: int
    end: int
    listed_sign: float
    lump_kg: float
    plug_kg: float
    decay_per_s: float
    specific_heat_j_kgk: float


class Ground(Record):
    t_c: float
    t_reference_c: float  # stored heat counts from here: its first temperature


class Water(Record):
    """In one pipe of a pair, beside its parcels."""

    count: int  # of its parcels
    forward: Flag  # they last moved from the start to the end
    t_start_c: float  # of the lumps
    t_end_c: float
    loss_mw: float
    stored_mwh: float
    # The step at hand: the mean outlet temperature is offset + gain × the inlet temperature.
    offset_c: float
    gain: float
    pushed_kg: float
    from_contents_k: float  # the excess that reaches the outlet's lump, from the parcels
    through: float  # and as a part of what leaves the inlet's lump
    # Under a constant inflow, a lump tends to a part of the inflow's excess.
    settles_to: float
    mean_memory: float  # the part of its first distance from there that is left, on average
    end_memory: float  # and at the end


def pipe_rows(layout: HeatLayout) -> Rows[Pipe]:
    specific_heat = layout.water.specific_heat_j_kgk
    # Lumps of this size give a front the variance of that heat transfer along the pipe.
    transfer_units = 4 * STANTON * layout.length_m / layout.diameter_m
    lump_kg = layout.wall_j_k / specific_heat / np.sqrt(np.maximum(transfer_units, 4.0))
    lump_kg = np.maximum(lump_kg, 1e-12 * layout.thermal_kg)
    return rows(
        Pipe,
        len(layout.pipes),
        start=layout.start,
        end=layout.end,
        listed_sign=layout.listed_sign,
        lump_kg=lump_kg,
        plug_kg=layout.thermal_kg - 2 * lump_kg,
        decay_per_s=layout.loss_w_k / specific_heat / layout.thermal_kg,
        specific_heat_j_kgk=specific_heat,
    )


@kernel
def steady_passage(pipe: Pipe, water: Water, m_kg_s: float, ground: Ground) -> None:
    """What it would pass on once settled at this flow."""
    lump_gain, plug_decay = _steady_decay(pipe, m_kg_s)
    water.gain = lump_gain * lump_gain * exp(-plug_decay)
    water.offset_c = (1 - water.gain) * ground.t_c


@kernel
def settle(
    pipe: Pipe, water: Water, parcels: Rows[Parcel], m_kg_s: float, t_inlet_c: float, ground: Ground
) -> None:
    """Takes the steady state, which one parcel holds exactly."""
    lump_gain, plug_decay = _steady_decay(pipe, m_kg_s)
    first_k = lump_gain * (t_inlet_c - ground.t_c)
    mean_k, last_k = first_k * exprel(-plug_decay), first_k * exp(-plug_decay) * lump_gain
    fill(parcels[0], pipe.plug_kg, ground.t_c + mean_k, min(plug_decay, MAX_TILT))
    water.count, water.forward = 1, m_kg_s >= 0
    _leave_ends(pipe, water, first_k, last_k, pipe.plug_kg * mean_k, ground)
    heat_kg_k = pipe.plug_kg * mean_k + pipe.lump_kg * (first_k + last_k)
    water.loss_mw = pipe.decay_per_s * heat_kg_k * pipe.specific_heat_j_kgk / W_PER_MW


@kernel
def passage(
    pipe: Pipe, water: Water, parcels: Rows[Parcel], m_kg_s: float, step_s: float, ground: Ground
) -> None:
    """What the next step would pass on at this flow. It moves no water."""
    if m_kg_s != 0 and (m_kg_s > 0) != (water.forward > 0):
        turn(parcels, water.count)
        water.forward = m_kg_s > 0
    pushed_kg, decay = abs(m_kg_s) * step_s, pipe.decay_per_s * step_s
    per_pushed = 1 / (pushed_kg + TINY)
    from_contents_k, ahead_kg, at = 0.0, 0.0, 0
    while at < water.count and ahead_kg < pushed_kg:
        parcel = parcels[at]
        out_kg = mass_pushed_out(parcel.mass_kg, ahead_kg, pushed_kg)
        weight = _arriving(parcel.mass_kg, parcel.tilt, out_kg, ahead_kg, per_pushed, decay)
        from_contents_k += weight * (parcel.t_mean_c - ground.t_c) / exprel(parcel.tilt)
        ahead_kg, at = ahead_kg + parcel.mass_kg, at + 1
    # Water that passes the whole pipe within the step all stays equally long.
    passing_kg = mass_pushed_out(pushed_kg, ahead_kg, pushed_kg)
    through = passing_kg * per_pushed * exp(-decay * ahead_kg * per_pushed) if passing_kg else 0.0

    flushes = pushed_kg / pipe.lump_kg
    turnovers = flushes + decay
    water.settles_to, water.mean_memory = flushes / (turnovers + TINY), exprel(-turnovers)
    water.end_memory = 1 - turnovers * water.mean_memory
    water.pushed_kg, water.from_contents_k, water.through = pushed_kg, from_contents_k, through
    inlet_k, outlet_k = _ends_k(water, ground)
    lump_gain = water.settles_to * (1 - water.mean_memory)
    water.gain = lump_gain * lump_gain * through
    arriving_k = from_contents_k + through * inlet_k * water.mean_memory
    offset_k = _lump_k(water, outlet_k, arriving_k, water.mean_memory)
    water.offset_c = offset_k + (1 - water.gain) * ground.t_c


@kernel
def advance(
    pipe: Pipe, water: Water, parcels: Rows[Parcel], t_inlet_c: float, step_s: float, ground: Ground
) -> None:
    """Takes the step that `passage` prepared."""
    pushed_kg, decay = water.pushed_kg, pipe.decay_per_s * step_s
    inlet_k, outlet_k = _ends_k(water, ground)
    entering_k = _lump_k(water, inlet_k, t_inlet_c - ground.t_c, water.mean_memory)
    arriving_k = water.from_contents_k + water.through * entering_k
    # The entering water is credited with the cooling that it has yet to miss while it waits, so
    # that every parcel can cool from the start of the step.
    credited_k, cooled = entering_k * exprel(decay), decay * exprel(-decay)
    fill(parcels[water.count], pushed_kg, ground.t_c + credited_k, decay)

    count, ahead_kg, gone_kg_k, kept_kg_k = 0, 0.0, 0.0, 0.0
    for at in range(water.count + 1):
        mass_kg, tilt = parcels[at].mass_kg, parcels[at].tilt
        excess_k = parcels[at].t_mean_c - ground.t_c
        if ahead_kg < pushed_kg:
            out_kg = mass_pushed_out(mass_kg, ahead_kg, pushed_kg)
            ahead_kg += mass_kg
            if out_kg == mass_kg:
                gone_kg_k += mass_kg * excess_k
                continue
            part = out_kg / mass_kg
            gone_kg_k += mass_kg * excess_k * front_share(tilt, part)
            excess_k *= exprel(-tilt * (1 - part)) / exprel(-tilt)
            mass_kg, tilt = mass_kg - out_kg, tilt * (1 - part)
        if mass_kg > 0:
            fill(parcels[count], mass_kg, ground.t_c + excess_k * (1 - cooled), tilt)
            count, kept_kg_k = count + 1, kept_kg_k + mass_kg * excess_k
    if count == len(parcels):
        join_two(parcels)
    water.count = min(count, len(parcels) - 1)

    leaving_k = _lump_k(water, outlet_k, arriving_k, water.mean_memory)
    lost_kg_k = gone_kg_k - pushed_kg * arriving_k  # on the way out
    lost_kg_k += cooled * kept_kg_k - pushed_kg * (credited_k - entering_k)
    lost_kg_k += decay * pipe.lump_kg * (entering_k + leaving_k)
    water.loss_mw = lost_kg_k * pipe.specific_heat_j_kgk / (step_s * W_PER_MW) if decay else 0.0
    inlet_k = _lump_k(water, inlet_k, t_inlet_c - ground.t_c, water.end_memory)
    outlet_k = _lump_k(water, outlet_k, arriving_k, water.end_memory)
    _leave_ends(pipe, water, inlet_k, outlet_k, (1 - cooled) * kept_kg_k, ground)


@kernel
def _arriving(
    mass_kg: float, tilt: float, out_kg: float, ahead_kg: float, per_pushed: float, decay: float
) -> float:
    """The weight in the outflow of a parcel's front edge, for all of the parcel that leaves.

    That waits for the water ahead, and goes on cooling while the parcel passes the outlet.
    """
    flow_share, waited = out_kg * per_pushed, ahead_kg * per_pushed
    return flow_share * exp(-decay * waited) * exprel(tilt * out_kg / mass_kg - decay * flow_share)


@kernel
def _lump_k(water: Water, start_k: float, inflow_k: float, memory: float) -> float:
    final_k = water.settles_to * inflow_k
    return final_k + (start_k - final_k) * memory


@kernel
def _ends_k(water: Water, ground: Ground) -> tuple[float, float]:
    """The excess of the inlet's lump, and of the outlet's."""
    start_k, end_k = water.t_start_c - ground.t_c, water.t_end_c - ground.t_c
    return (start_k, end_k) if water.forward else (end_k, start_k)


@kernel
def _leave_ends(
    pipe: Pipe, water: Water, inlet_k: float, outlet_k: float, plug_kg_k: float, ground: Ground
) -> None:
    start_k, end_k = (inlet_k, outlet_k) if water.forward else (outlet_k, inlet_k)
    water.t_start_c, water.t_end_c = ground.t_c + start_k, ground.t_c + end_k
    heat_kg_k = plug_kg_k + pipe.lump_kg * (inlet_k + outlet_k)
    heat_kg_k += (pipe.plug_kg + 2 * pipe.lump_kg) * (ground.t_c - ground.t_reference_c)
    water.stored_mwh = heat_kg_k * pipe.specific_heat_j_kgk * (1 / J_PER_MWH)


@kernel
def _steady_decay(pipe: Pipe, m_kg_s: float) -> tuple[float, float]:
    """The part of the excess that a lump passes on, and the plug's exponent: λ·L/(c·m)."""
    decay_per_kg = pipe.decay_per_s / max(abs(m_kg_s), 1e-30)
    return 1 / (1 + decay_per_kg * pipe.lump_kg), decay_per_kg * pipe.plug_kg
