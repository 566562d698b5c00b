"""A heat unit's efficiency by temperature, as a factor on the stated one.

It multiplies a COP, a boiler's heat per fuel, and a CHP unit's power at the same fuel.
Temperatures may be numbers or arrays.
"""

from collections.abc import Iterable
from statistics import fmean
from typing import Any

import numpy as np

from scenarios.schema import OUTDOOR, System
from scenarios.units.base import FactorPoint
from simulators.compiling import kernel
from simulators.compiling.records import Matrix
from simulators.laws.weather_curve import weather_curve_c

ZERO_C_K = 273.15
LEAST_LIFT_K = 15.0  # a compressor needs some rise in pressure, however warm the source
USUAL_RETURN_C = 40.0


@kernel
def lorenz_cop(t_source_c: Any, t_supply_c: Any, t_return_c: Any) -> Any:
    """T_sink / (T_sink − T_source), where T_sink is the water's logarithmic mean in kelvin."""
    warming_k = np.maximum(t_supply_c - t_return_c, 1e-3)
    t_sink_k = warming_k / np.log1p(warming_k / (t_return_c + ZERO_C_K))
    return t_sink_k / np.maximum(t_sink_k - ZERO_C_K - t_source_c, LEAST_LIFT_K)


@kernel
def tabled(points: Matrix, t_c: Any) -> Any:
    """Rows are a temperature and its factor. Straight between them, and level beyond."""
    factor = points[0, 1] if len(points) else 1.0
    for at in range(1, len(points)):
        part = (t_c - points[at - 1, 0]) / (points[at, 0] - points[at - 1, 0])
        factor = factor + (points[at, 1] - points[at - 1, 1]) * np.minimum(np.maximum(part, 0), 1)
    return factor


@kernel
def efficiency_factor(
    by_supply: Matrix,
    by_return: Matrix,
    rated_lorenz_cop: float,
    t_source_c: Any,
    t_supply_c: Any,
    t_return_c: Any,
) -> Any:
    factor = tabled(by_supply, t_supply_c) * tabled(by_return, t_return_c)
    if rated_lorenz_cop:
        factor = factor * lorenz_cop(t_source_c, t_supply_c, t_return_c) / rated_lorenz_cop
    return factor


def point_rows(points: Iterable[FactorPoint]) -> Matrix:
    return np.reshape([(point.t_c, point.factor) for point in points], (-1, 2))


def rated_lorenz_cop(unit: Any) -> float:
    """0 for a unit that has no rated point."""
    point = getattr(unit, "rated_at", None)
    return lorenz_cop(point.t_source_c, point.t_supply_c, point.t_return_c) if point else 0.0


def source_c(unit: Any) -> Any:
    if not getattr(unit, "rated_at", None):
        return 0.0
    return unit.rated_at.t_source_c if unit.t_source_c is None else unit.t_source_c


def factor_at(unit: Any, t_supply_c: Any, t_return_c: Any) -> Any:
    tables = point_rows(unit.by_supply), point_rows(unit.by_return)
    return efficiency_factor(
        *tables, rated_lorenz_cop(unit), source_c(unit), t_supply_c, t_return_c
    )


def usual_factors(system: System, series: Any) -> dict[str, Any]:
    """Of the units that follow temperature: on the weather curve, at the consumers' mean return."""
    if not (units := system.temperature_followers):
        return {}
    t_supply_c = weather_curve_c(system.heat, series.get(OUTDOOR, -np.inf))
    returns_c = [float(np.mean(consumer.t_return_c)) for consumer in system.consumers.values()]
    t_return_c = fmean(returns_c or [USUAL_RETURN_C])
    return {name: factor_at(unit, t_supply_c, t_return_c) for name, unit in units.items()}


def conversion(unit: Any, factor: Any) -> Any:
    """A CHP unit's power per rated power, and for any other what it takes per heat.

    That is electricity, or for a boiler the heat that its fuel would give as rated.
    """
    return (
        factor if unit.has_region else (unit.power_per_heat if unit.takes_power else 1.0) / factor
    )
