"""What a broken limit costs, in a plan's objective and in a run's KPIs alike."""

from scenarios.schema import System


def reserve_shortfall_per_mwh(system: System) -> float:
    return system.control.reserve_shortfall_per_mwh


def line_overload_per_mwh(system: System) -> float:
    """Twice the price of shed load, so that a line is relieved even by shedding."""
    return 2 * system.prices.unserved_electricity_per_mwh


def water_excursion_per_kh(system: System) -> float:
    """Twice what a kelvin of all the valves' flow could save in unmet heat."""
    total_kg_s = sum(item.m_max_kg_s or 0.0 for item in system.substations.values())
    mw_per_k = total_kg_s * system.heat.water.specific_heat_j_kgk / 1e6
    return 2 * mw_per_k * system.prices.unserved_heat_per_mwh
