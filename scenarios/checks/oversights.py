"""What can be simulated as it stands, but is seldom what was meant. Each gives a note."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from scenarios.checks.demand import extremes
from scenarios.checks.fault import Fault
from scenarios.checks.values import elements
from scenarios.readers.spelling import closest, listed, quoted
from scenarios.schema import HEAT_UNIT_KINDS, OUTDOOR, Scenario, table_key
from scenarios.schema.uncertainty import Front, Outage, SensorFault
from scenarios.units.base import Cost

_LEAST_PEAK = 0.02  # of a farm's rating
_BARE_PIPE_W_MK = 20.0


def without_effect(scenario: Scenario) -> Iterator[Fault]:
    used = list(dict.fromkeys([OUTDOOR, *scenario.series_uses().values()]))
    for name in scenario.series:
        if name not in used:
            match = closest(name, used)
            hint = f"Did you mean {quoted(match)}?" if match else f"In use: {listed(used)}."
            yield Fault(("series", name), f"no element uses it. {hint}")
    for kind, constant in (("consumer", "q_mw"), ("load", "p_mw")):
        table = scenario.elements(kind)
        if idle := [n for n, item in table.items() if not (item.series or getattr(item, constant))]:
            text = f"no demand is given for {listed(idle)}. Set `series` or `{constant}`."
            yield Fault(table_key(kind), text)
    for key, building in elements(scenario, "building"):
        for at, setback in enumerate(building.setbacks):
            if setback.from_hour == setback.to_hour:
                text = "it lasts no time. A whole day runs from 0 to 24."
                yield Fault((*key, "setbacks", str(at)), text)


def outside_the_run(scenario: Scenario) -> Iterator[Fault]:
    def misses(event: Outage | Front | SensorFault, last_h: int) -> bool:
        return not -event.hours < (event.start - scenario.start).total_seconds() / 3600 < last_h

    for table in ("outages", "faults"):
        for name, event in getattr(scenario, table).items():
            if misses(event, scenario.hours):
                yield Fault((table, name), "it lies outside the run.")
    for name, front in scenario.forecast.fronts.items():
        if misses(front, scenario.hours + scenario.control.horizon_hours):
            yield Fault(("forecast", "fronts", name), "it lies outside the run's forecasts.")


def averaged_prices(scenario: Scenario) -> Iterator[Fault]:
    fine_s = scenario.control.fine_step_s
    prices = {
        name
        for key, name in scenario.series_uses().items()
        if key[0] == "markets" or "cost" in key[-1]
    }
    for name, series in scenario.series.items():
        per_step = fine_s // series.step_s
        if name in prices and per_step > 1:
            steps = (
                series.values[at : at + per_step] for at in range(0, len(series.values), per_step)
            )
            if any(min(values) < max(values) for values in steps):
                yield Fault(
                    ("series", name),
                    f"it changes every {series.step_s} s, and plans see its means over {fine_s} s. "
                    "To plan on each price, shorten control.fine_step_s.",
                )


def free_output(scenario: Scenario) -> Iterator[Fault]:
    """A unit that names a series either has a price, or follows sunshine or waste heat."""

    def is_free(unit: Any) -> bool:
        if unit.takes_power or unit.series_by_key():
            return False
        is_fixed = not unit.gives_heat and unit.p_max_mw <= unit.p_min_mw
        return not is_fixed and replace(unit.cost, per_h=0.0) == Cost()

    for kind in ("generator", *HEAT_UNIT_KINDS):
        if free := [name for name, unit in scenario.elements(kind).items() if is_free(unit)]:
            yield Fault(table_key(kind), f"the output of {listed(free)} costs nothing.")


def unlikely_sizes(scenario: Scenario) -> Iterator[Fault]:
    heat = scenario.heat
    for at, point in enumerate(heat.weather_curve):
        if not heat.t_supply_min_c <= point.t_supply_c <= heat.t_supply_max_c:
            yield Fault(
                ("heat", "weather_curve", str(at), "t_supply_c"),
                f"{point.t_supply_c:g} °C is outside the operating limits, "
                f"{heat.t_supply_min_c:g} to {heat.t_supply_max_c:g} °C.",
            )
    if lossy := [name for name, pipe in heat.pipes.items() if pipe.loss_w_mk > _BARE_PIPE_W_MK]:
        text = f"loss_w_mk of {listed(lossy)} is that of a bare pipe. Is it in W/m, or per km?"
        yield Fault(("heat", "pipes"), text)
    for name, farm in scenario.renewables.items():
        peak_mw = farm.share * extremes(scenario, farm.series)[1]
        if 0 < peak_mw < _LEAST_PEAK * farm.p_max_mw:
            yield Fault(
                ("series", farm.series),
                f"it gives {name} at most {peak_mw:.3g} MW, against a p_max_mw of "
                f"{farm.p_max_mw:g}. Is it in GW, or a part of the rating? Set `unit` or `scale`.",
            )
    grid = scenario.grid
    generators = scenario.rated().generators.values()
    range_mw = sum(unit.p_max_mw - unit.p_least_mw for unit in generators)
    if grid.reserve_up_mw + grid.reserve_down_mw > range_mw:
        text = (
            f"the reserves exceed the generators' range of {range_mw:g} MW, so some will be short."
        )
        yield Fault(("grid",), text)
