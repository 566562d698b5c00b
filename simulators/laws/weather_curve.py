"""The supply temperature under local control."""

import numpy as np
from numpy.typing import ArrayLike

from scenarios.arrays import Array
from scenarios.schema.heat import HeatNetwork


def weather_curve_c(heat: HeatNetwork, t_outdoor_c: ArrayLike) -> Array:
    """In the shape of `t_outdoor_c`."""
    outdoor_c, supply_c = np.array(
        [(point.t_outdoor_c, point.t_supply_c) for point in heat.curve]
    ).T
    return np.interp(np.asarray(t_outdoor_c, dtype=float), outdoor_c, supply_c)
