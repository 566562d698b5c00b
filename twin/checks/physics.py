"""The checks before a run that need the plant's physics, joined to the scenario's own."""

from collections.abc import Iterator

import numpy as np

from scenarios import checks
from scenarios.arrays import Array
from scenarios.checks import hills
from scenarios.checks.demand import RunProfile
from scenarios.checks.fault import Fault
from scenarios.errors import InputError
from scenarios.readers.spelling import quoted
from scenarios.schema import OUTDOOR, Scenario
from scenarios.static_head import dp_limits_bar
from scenarios.timeline import Timeline
from simulators.compiling import without_waiting
from simulators.heat.layout import HeatLayout, heat_layout
from simulators.heat.pumps import Flows, Pumps
from simulators.laws.valve import Valves, by_substation
from simulators.laws.weather_curve import weather_curve_c

_PIPES_NAMED = 3


def warnings(scenario: Scenario) -> list[str]:
    """All that a user should see before a run."""
    return [*pressure_warnings(scenario), *checks.warnings(scenario)]


def grid_errors(scenario: Scenario) -> list[str]:
    """Of the grid as it stands, and as it is at the start of each outage."""
    if not scenario.grid.lines:
        return []
    from simulators.grid.pandapower_flow import check_against_pandapower

    timeline = Timeline(scenario)
    starts_s = [
        (outage.start - scenario.start).total_seconds() for outage in scenario.outages.values()
    ]
    states = {timeline.out_of_service(s).intersection(scenario.grid.lines) for s in starts_s}
    try:
        for out_of_service in states | {frozenset[str]()}:
            check_against_pandapower(scenario, out_of_service)
    except InputError as error:
        return [str(error)]
    return []


def pressure_warnings(scenario: Scenario) -> list[str]:
    """These prove no shortfall: a controller may send hotter water than the weather curve's."""
    return [str(problem) for problem in (*hills.broken_limits(scenario), *_lack_of_head(scenario))]


def _lack_of_head(scenario: Scenario) -> Iterator[Fault]:
    heat = scenario.heat
    if not heat.pipes:
        return
    layout, profile = heat_layout(scenario.rated()), RunProfile(scenario)
    peak_mw, hour = profile.heat_peak()
    scenario = profile.system(hour)
    # With no weather the curve is at its top, as in the plant.
    t_outdoor_c = profile.series(OUTDOOR)[hour] if OUTDOOR in scenario.series else -np.inf
    t_supply_c = float(weather_curve_c(heat, t_outdoor_c))
    total_mw, capacity_mw = sum(peak_mw.values()), _capacity_mw(scenario, layout)
    if not (total_mw and capacity_mw.any()):
        return
    q_mw = np.array([peak_mw.get(name, 0.0) for name in layout.substations])
    t_room_c = by_substation(
        scenario, np.array([b.t_comfort_c for b in scenario.buildings.values()])
    )
    substation_kg_s = Valves.of(scenario).flow_kg_s(q_mw, np.full_like(q_mw, t_supply_c), t_room_c)
    # A lack of capacity has its own warning. Here all sources are then overloaded alike.
    most_kg_s = substation_kg_s.sum() * capacity_mw / min(total_mw, capacity_mw.sum())
    with without_waiting():
        flows = Pumps(layout, heat).best_share(substation_kg_s, most_kg_s)
    if (missing_bar := flows.missing_bar) <= 0:
        return
    tightest = int((layout.node_dp_max_bar + flows.head_loss_bar).argmin())
    allowed_bar = layout.node_dp_max_bar[tightest]
    limits_bar = dp_limits_bar(heat, layout.static_bar)
    binding = [key for key, limit_bar in limits_bar.items() if limit_bar[tightest] == allowed_bar]
    if not (route := _worst_route(layout, flows)):
        return  # the limits leave no `dp_min_bar`, which the scenario's own checks report
    dearest = sorted(route, key=route.__getitem__, reverse=True)[:_PIPES_NAMED]
    pipes = ", ".join(f"{quoted(name)} ({route[name]:,.1f} bar)" for name in dearest)
    yield Fault(
        ("heat", "pipes"),
        f"the peak of {total_mw:.4g} MW at the weather curve's {t_supply_c:.0f} °C needs "
        f"{allowed_bar + missing_bar:,.1f} bar of head at the node "
        f"{quoted(layout.nodes[tightest])}, which has {allowed_bar:.1f}, so heat may go unserved. "
        f"The worst route loses most in {pipes}. Check diameter_m, raise the weather curve, "
        f"or ease {', '.join(binding)}.",
    )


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
