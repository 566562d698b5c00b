"""Consumers and bypasses whose keys do not fit each other, or the network's temperatures."""

from collections.abc import Iterator

from scenarios.checks.fault import Fault
from scenarios.checks.values import elements
from scenarios.readers.spelling import listed
from scenarios.schema import Scenario


def errors(scenario: Scenario) -> Iterator[Fault]:
    hottest_c = scenario.heat.t_supply_max_c
    for key, consumer in elements(scenario, "consumer"):
        if consumer.m_min_kg_s > (consumer.m_max_kg_s or consumer.m_min_kg_s):
            text = f"it must not exceed m_max_kg_s ({consumer.m_max_kg_s:g})."
            yield Fault((*key, "m_min_kg_s"), text)
        if consumer.t_supply_min_c is not None and consumer.t_supply_min_c >= hottest_c:
            text = f"it must be below heat.t_supply_max_c ({hottest_c:g})."
            yield Fault((*key, "t_supply_min_c"), text, rests_on=("heat", "t_supply_max_c"))
    for key, bypass in elements(scenario, "bypass"):
        if bypass.t_supply_c is None and bypass.m_kg_s is None:
            yield Fault(key, "give `t_supply_c` for a thermostat, or a fixed `m_kg_s`.")


def notes(scenario: Scenario) -> Iterator[Fault]:
    coolest_c = min(point.t_supply_c for point in scenario.heat.curve)
    for key, bypass in elements(scenario, "bypass"):
        if bypass.t_supply_c is not None and bypass.t_supply_c >= coolest_c:
            yield Fault(
                (*key, "t_supply_c"),
                f"the weather curve goes down to {coolest_c:g} °C, so the bypass will then stand "
                "wide open. Set it some kelvin lower.",
            )
    warmest = scenario.at(lambda name, _: scenario.series_range(name)[1])
    cut_short = [
        name
        for name, item in warmest.consumers.items()
        if item.cooling_k and item.most_cooling_k(coolest_c) < item.cooling_k
    ]
    if cut_short:
        yield Fault(
            ("consumers", cut_short[0], "t_return_c"),
            f"at a supply of {coolest_c:g} °C it leaves {listed(cut_short)} less cooling than "
            "`cooling_k`. Lower it if that is not meant.",
        )
