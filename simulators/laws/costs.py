"""`cost_overall`, which ranks controllers, and what it is made of."""

from collections.abc import Mapping

from scenarios.schema import System
from simulators.laws import breaches

OPERATING_COSTS = (
    "cost_generation",
    "cost_market",
    "cost_curtailment",
    "cost_imbalance",
    "cost_fees",
    "cost_co2",
    "cost_shifting",
)
ADJUSTMENTS = (
    "cost_stored_heat",
    "cost_stored_electricity",
    "cost_discomfort",
    "cost_unserved_heat",
)
# Each cost, with the amount that it is paid for and the price.
BREACHES = {
    "cost_reserve_shortfall": ("reserve_shortfall_mwh", breaches.reserve_shortfall_per_mwh),
    "cost_line_overload": ("line_overload_mwh", breaches.line_overload_per_mwh),
    "cost_temperature_excursion": ("temperature_excursion_kh", breaches.water_excursion_per_kh),
}
COST_PARTS = (*OPERATING_COSTS, *ADJUSTMENTS, *BREACHES)


def costs(system: System, totals: Mapping[str, float]) -> dict[str, float]:
    """The sums, and then their parts."""
    # A run of an earlier release lacks the parts that it could not have.
    parts = {key: totals.get(key, 0.0) for key in (*OPERATING_COSTS, *ADJUSTMENTS)}
    parts["cost_co2"] = system.prices.co2_per_t * totals["co2_t"]
    parts |= {key: price(system) * totals[amount] for key, (amount, price) in BREACHES.items()}
    cost_total = sum(parts[key] for key in OPERATING_COSTS)
    cost_adjusted = cost_total + sum(parts[key] for key in ADJUSTMENTS)
    cost_breaches = sum(parts[key] for key in BREACHES)
    return {
        "cost_overall": cost_adjusted + cost_breaches,
        "cost_breaches": cost_breaches,
        "cost_adjusted": cost_adjusted,
        "cost_total": cost_total,
        **parts,
    }


def with_overall(system: System, kpis: Mapping[str, float]) -> dict[str, float]:
    """The KPIs of a run, also of one that was stored before breaches had a price."""
    return {**costs(system, kpis), **kpis}
