"""The water mass method (WMM): which water leaves a pipe, and how much it has cooled."""

from typing import Any

import numpy as np

from simulators.compiling import kernel


@kernel
def mass_pushed_out(parcel_kg: Any, ahead_kg: Any, pushed_kg: Any) -> Any:
    """How much of a parcel has left the pipe once `pushed_kg` has passed the outlet.

    `ahead_kg` lay between it and the outlet. The rest of the parcel is the method's weight α
    times its mass, and the difference between two instants is (β − α) times its mass.
    """
    return np.minimum(np.maximum(pushed_kg - ahead_kg, 0.0), parcel_kg)


def heat_retained(decay_per_s: Any, residence_s: Any) -> Any:
    """The part of the water's excess over the ground temperature that survives its stay."""
    return np.exp(-decay_per_s * residence_s)
