"""The figures of merit. All come from what the plant did, none from a controller's objective."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Array
from scenarios.schema import CUSTOMER_KINDS, HEAT_UNIT_KINDS, Scenario, System
from scenarios.timeline import Timeline
from scenarios.units import KINDS, kinds_that
from simulators.signals import Readings

PRODUCERS = (*kinds_that("has_region"), "generator", "renewable", "market")
CONSUMERS = ("load", "pump", *kinds_that("takes_power"), "surplus")

STANDSTILL_KG_S = 1e-6

_OPERATING_COSTS = ("cost_generation", "cost_market", "cost_curtailment", "cost_imbalance")
_ADJUSTMENTS = ("cost_stored_heat", "cost_discomfort", "cost_unserved_heat")
_QUANTITIES = (
    "renewable_available_mwh",
    "renewable_curtailed_mwh",
    "unserved_electricity_mwh",
    "surplus_mwh",
    "reserve_shortfall_mwh",
    "line_overload_mwh",
    "co2_t",
    "heat_produced_mwh",
    "heat_delivered_mwh",
    "heat_loss_mwh",
    "network_heat_change_mwh",
    "building_heat_change_mwh",
    "unserved_heat_mwh",
    "bypass_water_t",
    "discomfort_kh",
    "temperature_excursion_kh",
    "heat_balance_residual_mwh",
    "power_balance_residual_mw",
)
_COUNTS = (
    "starts",
    "solves",
    "fallbacks",
    "time_limits",
    "iteration_limits",
    "late_plans",
    "ignored_setpoints",
    "unsettled_steps",
)


@dataclass(frozen=True)
class Span:
    """A stretch of a run at one step length."""

    edges_s: Array
    means: Readings  # each [element, step]
    gained_mwh: dict[str, float]  # change of stored heat, by kind

    def integral(self, rate: Array) -> float:
        """Over time in hours, and over all elements."""
        return float(np.sum(rate * np.diff(self.edges_s)) / 3600)

    def total(self, variable: str, *kinds: str) -> float:
        return sum(self.integral(self.means[kind, variable]) for kind in kinds)


class Tally:
    """Running totals, so that a run of any length needs the same memory."""

    def __init__(self, scenario: Scenario, totals: Mapping[str, float] | None = None) -> None:
        self._scenario = scenario
        self._timeline = Timeline(scenario)
        self.totals: defaultdict[str, float] = defaultdict(float, totals or {})

    def add(self, network: Span, buildings: Span) -> None:
        signals = self._timeline.signals
        scenario = self._scenario.at(lambda name, _: signals[name].means(network.edges_s))
        out = [self._timeline.out_of_service(time_s) for time_s in network.edges_s[:-1]]
        gains = (
            _units(scenario, network, out),
            _markets(network),
            _power(scenario, network),
            _heat(scenario, network),
            _rooms(scenario, buildings),
        )
        for part in gains:
            for key, value in part.items():
                self.totals[key] += value
        self.totals["hours"] = float(network.edges_s[-1] / 3600)
        self._raise_to("power_balance_residual_mw", _power_residual_mw(network))

    def count_solve(self, status: str, fallback: bool, seconds: float) -> None:
        self.totals["solves"] += 1
        self.totals["fallbacks"] += fallback
        self.totals["time_limits"] += status == "time-limit"
        self.totals["iteration_limits"] += status in ("iteration-limit", "not-converged")
        self.totals["solve_seconds"] += seconds
        self._raise_to("solve_seconds_max", seconds)

    def count_late(self, late: bool) -> None:
        self.totals["late_plans"] += late

    def count_ignored(self, setpoints: int) -> None:
        self.totals["ignored_setpoints"] += setpoints

    def note_lag(self, seconds: float) -> None:
        self._raise_to("pace_lag_seconds_max", seconds)

    def kpis(self) -> dict[str, float]:
        totals = self.totals
        cost_total = sum(totals[key] for key in _OPERATING_COSTS)
        return {
            "hours": totals["hours"],
            "cost_adjusted": cost_total + sum(totals[key] for key in _ADJUSTMENTS),
            "cost_total": cost_total,
            **{key: totals[key] for key in (*_OPERATING_COSTS, *_ADJUSTMENTS, *_QUANTITIES)},
            **{key: int(totals[key]) for key in _COUNTS},
            "solve_seconds_mean": totals["solve_seconds"] / max(totals["solves"], 1),
            "solve_seconds_max": totals["solve_seconds_max"],
            "pace_lag_seconds_max": totals["pace_lag_seconds_max"],
        }

    def _raise_to(self, key: str, value: float) -> None:
        self.totals[key] = max(self.totals[key], value)


def _units(system: System, span: Span, out: list[frozenset[str]]) -> dict[str, float]:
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


def _markets(span: Span) -> dict[str, float]:
    bought = span.means["market", "price_per_mwh"] * span.means["market", "p_mw"]
    return {"cost_market": span.integral(bought)}


def _power(scenario: Scenario, span: Span) -> dict[str, float]:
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


def _power_residual_mw(span: Span) -> float:
    produced_mw, consumed_mw = (
        sum(span.means[kind, "p_mw"].sum(axis=0) for kind in kinds)
        for kinds in (PRODUCERS, CONSUMERS)
    )
    return float(np.max(np.abs(produced_mw - consumed_mw)))


def _heat(scenario: Scenario, span: Span) -> dict[str, float]:
    """Each term of the balance is the plant's own figure, so the residual is a real check."""
    produced_mwh = span.total("q_mw", *HEAT_UNIT_KINDS)
    delivered_mwh = span.total("q_mw", "building", "consumer")
    loss_mwh = span.total("loss_mw", "pipe", "tank")
    change_mwh = span.gained_mwh["pipe"] + span.gained_mwh["tank"]
    unserved_mwh = span.total("unserved_mw", "consumer")
    return {
        "cost_stored_heat": -scenario.prices.stored_heat_per_mwh * change_mwh,
        "cost_unserved_heat": scenario.prices.unserved_heat_per_mwh * unserved_mwh,
        "heat_produced_mwh": produced_mwh,
        "heat_delivered_mwh": delivered_mwh,
        "heat_loss_mwh": loss_mwh,
        "network_heat_change_mwh": change_mwh,
        "unserved_heat_mwh": unserved_mwh,
        "bypass_water_t": 3.6 * span.total("m_kg_s", "bypass"),
        "heat_balance_residual_mwh": produced_mwh - delivered_mwh - loss_mwh - change_mwh,
        "temperature_excursion_kh": span.integral(_worst_excursion_k(scenario, span)),
        "unsettled_steps": float(span.means["heat_network", "unsettled"].sum()),
    }


def _worst_excursion_k(scenario: Scenario, span: Span) -> Array:
    heat = scenario.heat
    supply_c, return_c = (span.means["heat_node", key] for key in ("t_supply_c", "t_return_c"))
    hottest_return_c = return_c
    if heat.bypasses:
        # Bypass water comes back hot by design. Only what customers return can break that limit.
        returned_c = np.vstack([span.means[kind, "t_return_c"] for kind in CUSTOMER_KINDS])
        drawn_kg_s = np.vstack([span.means[kind, "m_kg_s"] for kind in CUSTOMER_KINDS])
        customers_c = returned_c.max(axis=0, initial=-np.inf, where=drawn_kg_s > STANDSTILL_KG_S)
        hottest_return_c = np.minimum(return_c, customers_c)
    beyond_k = [
        np.c_[scenario.supply_limits_c()] - supply_c,
        supply_c - heat.t_supply_max_c,
        heat.t_return_min_c - return_c,
        hottest_return_c - heat.t_return_max_c,
    ]
    return np.max(beyond_k, axis=(0, 1), initial=0.0, where=_has_flow(scenario, span))


def _has_flow(scenario: Scenario, span: Span) -> NDArray[np.bool_]:
    """By node and step. Water that stands in an idle branch cools, and breaks no limit."""
    node = {name: index for index, name in enumerate(scenario.names("heat_node"))}
    pipes = scenario.heat.pipes.values()
    flowing = np.zeros(span.means["heat_node", "t_supply_c"].shape, dtype=bool)
    for kind, names in (
        ("pipe", [pipe.from_node for pipe in pipes]),
        ("pipe", [pipe.to_node for pipe in pipes]),
        ("source", scenario.names("source")),
    ):
        nodes = np.array([node[name] for name in names], dtype=np.intp)
        np.logical_or.at(flowing, nodes, np.abs(span.means[kind, "m_kg_s"]) > STANDSTILL_KG_S)
    return flowing


def _rooms(scenario: Scenario, span: Span) -> dict[str, float]:
    discomfort_k = span.means["building", "discomfort_k"]
    rooms = np.array([building.count for building in scenario.buildings.values()])
    room_kh = span.integral(rooms @ discomfort_k)
    return {
        "cost_stored_heat": -scenario.prices.stored_heat_per_mwh * span.gained_mwh["building"],
        "cost_discomfort": scenario.prices.discomfort_per_room_kh * room_kh,
        "building_heat_change_mwh": span.gained_mwh["building"],
        "discomfort_kh": span.integral(discomfort_k) / max(len(rooms), 1),
    }
