"""A grid as a file describes it, and the parts that MATPOWER and pandapower files share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scenarios.arrays import Array

# Columns of MATPOWER's bus and branch matrices, which pandapower also uses inside.
BUS_NUMBER, BUS_TYPE, BUS_LOAD, BUS_SHUNT = 0, 1, 2, 4
FROM_BUS, TO_BUS, REACTANCE, RATING, RATIO, SHIFT, IN_SERVICE = 0, 1, 3, 5, 8, 9, 10
ISOLATED = 4

Entry = dict[str, Any]


@dataclass(frozen=True)
class GridCase:
    lines: dict[str, Entry]
    generators: dict[str, Entry]
    load_mw: dict[str, float]  # by bus: the part that follows a load series
    fixed_mw: dict[str, float]  # by bus: shunts, and fixed infeed as a negative load
    notes: list[str] = field(default_factory=list)


def line_entry(branch: Array, from_bus: str, to_bus: str, base_mva: float) -> Entry:
    """A ratio of 0 marks a line, and a rating of 0 means no limit."""
    return {
        "from_bus": from_bus,
        "to_bus": to_bus,
        "x_pu": float(branch[REACTANCE] * (branch[RATIO] or 1.0) * 100 / base_mva),
        "p_max_mw": float(branch[RATING]) if 0 < branch[RATING] < np.inf else None,
        "shift_deg": float(branch[SHIFT]),
    }


def polynomial_cost(rising_coefficients: Array) -> Entry:
    keys = ("cost_per_h", "cost_per_mwh", "cost_per_mw2h")
    return dict(zip(keys, map(float, rising_coefficients), strict=False))


def fitted_cost(p_mw: Array, cost_per_h: Array) -> Entry:
    """The convex parabola nearest to a piecewise linear cost curve."""
    samples_mw = np.linspace(p_mw[0], p_mw[-1], 101)
    costs = np.interp(samples_mw, p_mw, cost_per_h)
    coefficients = np.polynomial.polynomial.polyfit(samples_mw, costs, 2)
    if coefficients[2] < 1e-12:
        coefficients = np.polynomial.polynomial.polyfit(samples_mw, costs, 1)
    return polynomial_cost(coefficients.astype(float))
