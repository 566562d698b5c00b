"""Three made-up winter days for a town: weather, spot prices and the shapes of demand."""

from typing import Any

import numpy as np

from scenarios.arrays import Array

SHAPES = ("homes", "offices", "schools", "process")
START = "2025-01-13T00:00Z"
HOURS = 72


def town_series(rng: np.random.Generator) -> dict[str, dict[str, Any]]:
    """Hourly series by name. Each of the `SHAPES` peaks at 1."""
    hour = np.arange(HOURS) % 24

    def around(peak_hour: float, width_hours: float) -> Array:
        apart_hours = (hour - peak_hour + 12) % 24 - 12
        return np.exp(-0.5 * (apart_hours / width_hours) ** 2)

    def drift(size: float) -> Array:
        return np.interp(np.arange(HOURS), np.linspace(0, HOURS, 7), rng.normal(0, size, 7))

    outdoor_c = rng.uniform(-9, 2) + rng.uniform(3, 7) * around(14, 4) + drift(1.5)
    heating = (17 - outdoor_c) / (17 - outdoor_c.min())
    shapes = {
        "homes": heating * (0.8 + 0.25 * around(7, 1.5)) + 0.2 * around(19, 2) + 0.05,
        "offices": heating * (0.5 + 0.45 * around(7, 1.5) + 0.45 * around(13, 3.5)),
        "schools": heating * (0.3 + 0.6 * around(6, 1.2) + 0.6 * around(11, 2.5)),
        "process": 1 + drift(0.02),
    }
    peaks = rng.uniform(50, 110) * around(8, 1.8) + rng.uniform(70, 150) * around(18, 2)
    price = rng.uniform(55, 80) - rng.uniform(40, 60) * around(2.5, 2.5) + peaks + drift(10)
    values = {name: shape / shape.max() for name, shape in shapes.items()}
    values |= {"outdoor": outdoor_c, "price": price}
    return {
        name: {"start": START, "values": each.round(3).tolist()} for name, each in values.items()
    }
