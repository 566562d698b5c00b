"""What a span adds to the KPIs of units, markets and the grid."""

import numpy as np

from scenarios.schema import Scenario, System
from scenarios.units import KINDS, kinds_that
from twin.kpis.span import Span

PRODUCERS = (*kinds_that("has_region"), "generator", "renewable", "market")
CONSUMERS = ("load", "pump", *kinds_that("takes_power"), "surplus")


def of_units(system: System, span: Span, out: list[frozenset[str]]) -> dict[str, float]:
    """Running costs, starts and emissions. A unit that is off or out of service costs nothing."""
    cost = co2_t = starts = 0.0
    for kind in kinds_that("gives_heat", "gives_power"):
        switched = system.names(kind, "on") if KINDS[kind].can_switch else []
        for index, (name, unit) in enumerate(system.elements(kind).items()):
            p_mw = span.means[kind, "p_mw"][index] if unit.gives_power else 0.0
            q_mw = span.means[kind, "q_mw"][index] if unit.gives_heat else 0.0
            runs = np.array([name not in failed for failed in out])
            if name in switched:
                runs = span.means[kind, "on"][switched.index(name)]
                own_starts = float(span.means[kind, "starts"][switched.index(name)].sum())
                starts += own_starts
                cost += unit.commitment.start_cost * own_starts
            cost += span.integral(runs * unit.cost.hourly(p_mw, q_mw))
            co2_t += span.integral(unit.co2_t_per_h(p_mw, q_mw))
    return {"cost_generation": cost, "co2_t": co2_t, "starts": starts}


def of_markets(system: System, span: Span) -> dict[str, float]:
    """All that is traded is paid at the price, and its distance from a bid at the premium too."""
    traded_mw = span.means["market", "p_mw"]
    cost, imbalance_mwh = span.integral(span.means["market", "price_per_mwh"] * traded_mw), 0.0
    for row, (name, rules) in enumerate(system.auctions.items()):
        off_mw = traded_mw[system.names("market").index(name)] - span.means["market", "bid_mw"][row]
        imbalance_mwh += (off_mwh := span.integral(np.abs(off_mw)))
        cost += rules.imbalance_premium_per_mwh * off_mwh
    return {"cost_market": cost, "market_imbalance_mwh": imbalance_mwh}


def of_grid(scenario: Scenario, span: Span) -> dict[str, float]:
    available_mw, p_mw = (span.means["renewable", key] for key in ("available_mw", "p_mw"))
    curtailed_mw = available_mw - p_mw
    farms = zip(scenario.renewables.values(), curtailed_mw, strict=True)
    # As if the curtailed power were all that is available, so that none costs exactly nothing.
    penalty = sum(span.integral(farm.curtailment_cost(mw).hourly()) for farm, mw in farms)
    unserved_mwh = span.total("unserved_mw", "grid")
    surplus_mwh = span.total("p_mw", "surplus")
    prices = scenario.prices
    return {
        "cost_curtailment": penalty,
        "cost_imbalance": prices.unserved_electricity_per_mwh * unserved_mwh
        + prices.surplus_per_mwh * surplus_mwh,
        "renewable_available_mwh": span.total("available_mw", "renewable"),
        "renewable_curtailed_mwh": span.integral(curtailed_mw),
        "unserved_electricity_mwh": unserved_mwh,
        "surplus_mwh": surplus_mwh,
        "reserve_shortfall_mwh": span.total("reserve_shortfall_mw", "grid"),
        "line_overload_mwh": span.total("overload_mw", "line"),
    }


def power_residual_mw(span: Span) -> float:
    produced_mw, consumed_mw = (
        sum(span.means[kind, "p_mw"].sum(axis=0) for kind in kinds)
        for kinds in (PRODUCERS, CONSUMERS)
    )
    return float(np.max(np.abs(produced_mw - consumed_mw)))


def bought_mwh(span: Span) -> float:
    """Sales are not set against it."""
    return span.integral(np.maximum(span.means["market", "p_mw"], 0.0))
