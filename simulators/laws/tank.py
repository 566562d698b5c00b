"""A tank's store of heat: dE/dt = charge − λ·E."""

from typing import Any

import numpy as np
from scipy.special import exprel


def tank_step(loss_per_h: Any, hours: Any) -> tuple[Any, Any]:
    """The part of the stored heat that outlasts a step, and the MWh that one MW of charge adds."""
    decay = loss_per_h * hours
    return np.exp(-decay), hours * exprel(-decay)
