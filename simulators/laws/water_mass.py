"""The water mass method (WMM): which water leaves a pipe, and how much it has cooled."""

import numpy as np

from scenarios.arrays import Array


def mass_pushed_out(parcel_kg: Array, pushed_kg: Array) -> Array:
    """How much of each parcel has left the pipe once `pushed_kg` has passed the outlet.

    Parcels lie along the last axis, the one at the outlet first; those still to enter follow the
    pipe's contents. The rest of a parcel is the method's weight α times its mass, and the
    difference between two instants is (β − α) times its mass.
    """
    ahead_kg = np.cumsum(parcel_kg, axis=-1) - parcel_kg
    return np.clip(pushed_kg[..., None] - ahead_kg, 0.0, parcel_kg)


def heat_retained(decay_per_s: Array, residence_s: Array) -> Array:
    """The part of the water's excess over the ground temperature that survives its stay."""
    return np.exp(-decay_per_s * residence_s)
