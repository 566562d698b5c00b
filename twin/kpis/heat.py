"""What a span adds to the KPIs of the heat network and the buildings."""

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Array
from scenarios.schema import CUSTOMER_KINDS, HEAT_UNIT_KINDS, Scenario
from twin.kpis.span import Span

STANDSTILL_KG_S = 1e-6
OWN_DISCOMFORT = "discomfort_kh of "  # with a building's name, the key of its own total


def of_network(scenario: Scenario, span: Span) -> dict[str, float]:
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


def of_rooms(scenario: Scenario, span: Span) -> dict[str, float]:
    discomfort_k = span.means["building", "discomfort_k"]
    rooms = np.array([building.count for building in scenario.buildings.values()])
    room_kh = span.integral(rooms @ discomfort_k)
    return {
        "cost_stored_heat": -scenario.prices.stored_heat_per_mwh * span.gained_mwh["building"],
        "cost_discomfort": scenario.prices.discomfort_per_room_kh * room_kh,
        "building_heat_change_mwh": span.gained_mwh["building"],
        "discomfort_kh": span.integral(discomfort_k) / max(len(rooms), 1),
        **{
            OWN_DISCOMFORT + name: span.integral(own_k)
            for name, own_k in zip(scenario.buildings, discomfort_k, strict=True)
        },
    }
