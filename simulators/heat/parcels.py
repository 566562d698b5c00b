"""The water in a pipe as parcels that move without mixing, the one at the outlet first."""

from simulators.compiling import Record, Rows, kernel
from simulators.laws.numerics import clip, exprel

MAX_TILT = 30.0  # the old end of such a parcel has long reached the ground's temperature


class Parcel(Record):
    """Its front entered before its back and has cooled for longer. So its excess over the ground
    temperature grows along it, by the factor exp(`tilt`) from front to back."""

    mass_kg: float
    t_mean_c: float
    tilt: float


@kernel
def fill(parcel: Parcel, mass_kg: float, t_mean_c: float, tilt: float) -> None:
    parcel.mass_kg, parcel.t_mean_c, parcel.tilt = mass_kg, t_mean_c, tilt


@kernel
def front_share(tilt: float, part: float) -> float:
    """The share of a parcel's excess heat that lies in the front `part` of its mass."""
    return part * exprel(tilt * part) / exprel(tilt)


@kernel
def turn(parcels: Rows[Parcel], count: int) -> None:
    """The same water, seen from the other end."""
    for at in range((count + 1) // 2):
        near, far = parcels[at], parcels[count - 1 - at]
        mass_kg, t_mean_c, tilt = near.mass_kg, near.t_mean_c, near.tilt
        fill(near, far.mass_kg, far.t_mean_c, -far.tilt)
        fill(far, mass_kg, t_mean_c, -tilt)


@kernel
def join_two(parcels: Rows[Parcel]) -> None:
    """Frees the last place, by joining the two neighbours whose mixing blurs least."""
    first, least = 0, 1e300
    for at in range(len(parcels) - 1):
        front_kg, back_kg = parcels[at].mass_kg, parcels[at + 1].mass_kg
        rise_k = parcels[at + 1].t_mean_c - parcels[at].t_mean_c
        blur = front_kg * back_kg / (front_kg + back_kg) * rise_k * rise_k
        if blur < least:
            first, least = at, blur
    ahead, behind = parcels[first], parcels[first + 1]
    joint_kg = ahead.mass_kg + behind.mass_kg
    back = behind.mass_kg / joint_kg
    front = 1 - back
    # The straight line that best fits the age of the water along both.
    tilt = ahead.tilt * front * (front + 3 * back) + behind.tilt * back * (back + 3 * front)
    t_mean_c = ahead.t_mean_c + back * (behind.t_mean_c - ahead.t_mean_c)
    fill(ahead, joint_kg, t_mean_c, clip(tilt, -MAX_TILT, MAX_TILT))
    for at in range(first + 1, len(parcels) - 1):
        behind = parcels[at + 1]
        fill(parcels[at], behind.mass_kg, behind.t_mean_c, behind.tilt)
