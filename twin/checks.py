"""The checks before a run that need the plant's hydraulics, joined to the scenario's own."""

from collections.abc import Iterator

import numpy as np

from scenarios import checks
from scenarios.arrays import Array
from scenarios.checks import hills
from scenarios.checks.demand import RunProfile
from scenarios.checks.problem import Problem
from scenarios.readers.spelling import quoted
from scenarios.schema import OUTDOOR, Scenario
from scenarios.static_head import dp_limits_bar
from simulators.heat.layout import HeatLayout, heat_layout
from simulators.heat.pumps import Flows, Pumps
from simulators.heat.sources import weather_curve_c
from simulators.heat.substations import RETURN_MARGIN_K

_PIPES_NAMED = 3


def warnings(scenario: Scenario) -> list[str]:
    """All that a user should see before a run."""
    return [*pressure_warnings(scenario), *checks.warnings(scenario)]


def pressure_warnings(scenario: Scenario) -> list[str]:
    """These prove no shortfall: a controller may send hotter water than the weather curve's."""
    return [str(problem) for problem in (*hills.broken_limits(scenario), *_lack_of_head(scenario))]


def _lack_of_head(scenario: Scenario) -> Iterator[Problem]:
    heat = scenario.heat
    if not heat.pipes:
        return
    layout = heat_layout(scenario)
    peak_mw, t_outdoor_c = RunProfile(scenario).heat_peak()
    t_outdoor_c = t_outdoor_c if OUTDOOR in scenario.series else -np.inf  # as in the plant
    t_supply_c = float(weather_curve_c(heat, t_outdoor_c))
    total_mw, capacity_mw = sum(peak_mw.values()), _capacity_mw(scenario, layout)
    if not (total_mw and capacity_mw.any()):
        return
    substation_kg_s = np.array(
        [
            _flow_kg_s(scenario, name, peak_mw.get(name, 0), t_supply_c)
            for name in layout.substations
        ]
    )
    # A lack of capacity has its own warning. Here all sources are then overloaded alike.
    most_kg_s = substation_kg_s.sum() * capacity_mw / min(total_mw, capacity_mw.sum())
    pumps = Pumps(layout, heat)
    flows = pumps.best_share(substation_kg_s, most_kg_s)
    if (missing_bar := pumps.missing_bar(flows)) <= 0:
        return
    tightest = int((layout.node_dp_max_bar + flows.head_loss_bar).argmin())
    allowed_bar = layout.node_dp_max_bar[tightest]
    limits_bar = dp_limits_bar(heat, layout.static_bar)
    binding = [key for key, limit_bar in limits_bar.items() if limit_bar[tightest] == allowed_bar]
    if not (route := _worst_route(layout, flows)):
        return  # the limits leave no `dp_min_bar`, which the scenario's own checks report
    dearest = sorted(route, key=route.__getitem__, reverse=True)[:_PIPES_NAMED]
    pipes = ", ".join(f"{quoted(name)} ({route[name]:,.1f} bar)" for name in dearest)
    yield Problem(
        ("heat", "pipes"),
        f"the peak of {total_mw:.4g} MW at the weather curve's {t_supply_c:.0f} °C needs "
        f"{allowed_bar + missing_bar:,.1f} bar of head at the node "
        f"{quoted(layout.nodes[tightest])}, which has {allowed_bar:.1f}, so heat may go unserved. "
        f"The worst route loses most in {pipes}. Check diameter_m, raise the weather curve, "
        f"or ease {', '.join(binding)}.",
    )


def _flow_kg_s(scenario: Scenario, substation: str, q_mw: float, t_supply_c: float) -> float:
    """What a substation's own valve draws for this heat, if the water does not cool on its way."""
    heat = scenario.heat
    if consumer := scenario.consumers.get(substation):
        cooling_k = consumer.most_cooling_k(t_supply_c)
        least_kg_s, most_kg_s = consumer.m_min_kg_s, consumer.m_max_kg_s or np.inf
    elif building := scenario.buildings.get(substation):
        radiators_w_k = building.count * scenario.rooms[building.room].radiator_w_k
        radiator_mean_c = building.t_min_c + 1e6 * q_mw / radiators_w_k
        t_return_c = max(2 * radiator_mean_c - t_supply_c, heat.t_return_min_c + RETURN_MARGIN_K)
        cooling_k, least_kg_s, most_kg_s = t_supply_c - t_return_c, 0.0, building.m_max_kg_s
    else:
        bypass = heat.bypasses[substation]  # at the peak, one with a thermostat is shut
        return (bypass.m_kg_s or 0.0) if bypass.t_supply_c is None else 0.0
    needed_kg_s = 1e6 * q_mw / (heat.water.specific_heat_j_kgk * max(cooling_k, 1e-3))
    return min(max(needed_kg_s, least_kg_s), most_kg_s)


def _capacity_mw(scenario: Scenario, layout: HeatLayout) -> Array:
    capacity_mw = dict.fromkeys(layout.sources, 0.0)
    for unit in scenario.heat_units.values():
        capacity_mw[unit.node] += unit.q_max_mw
    for tank in scenario.tanks.values():
        capacity_mw[tank.node] += tank.discharge_max_mw
    return np.array(list(capacity_mw.values()))


def _worst_route(layout: HeatLayout, flows: Flows) -> dict[str, float]:
    """The drop in bar by pipe, from the worst node back along the greatest inflows."""
    loss_bar, m_kg_s = flows.head_loss_bar, flows.pipe_kg_s
    inlet = np.where(m_kg_s > 0, layout.start, layout.end)
    outlet = np.where(m_kg_s > 0, layout.end, layout.start)
    feeder = {outlet[pipe]: pipe for pipe in np.argsort(np.abs(m_kg_s)) if m_kg_s[pipe]}
    route = {}
    node = max(feeder, key=lambda fed: loss_bar[fed], default=None)
    while node in feeder:
        pipe = feeder.pop(node)
        route[layout.pipes[pipe]] = float(loss_bar[node] - loss_bar[inlet[pipe]])
        node = inlet[pipe]
    return route
