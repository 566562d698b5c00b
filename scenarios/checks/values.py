"""Keys that contradict each other, or name what does not exist."""

from collections.abc import Iterator
from typing import Any

from scenarios.checks.fault import Fault, Key
from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.spelling import quoted, suggestion
from scenarios.readers.times.zones import named_zone
from scenarios.schema import (
    OUTDOOR,
    SUBSTATION_KINDS,
    SWITCHED_KINDS,
    Scenario,
    table_key,
)
from scenarios.schema.demand import Layer
from scenarios.schema.sensors import SAMPLED, SERIES
from scenarios.units import KINDS, kinds_that
from scenarios.units.base import Fuelled

TEMPERATURES_C = (-90.0, 250.0)
_MATERIAL = ("thickness_m", "conductivity_w_mk", "density_kg_m3", "specific_heat_j_kgk")
_DIAMETERS_M = (0.004, 4.0)


def elements(scenario: Scenario, *kinds: str) -> Iterator[tuple[Key, Any]]:
    for kind in kinds:
        for name, element in scenario.elements(kind).items():
            yield (*table_key(kind), name), element


def beyond_limits(scenario: Scenario) -> list[Fault]:
    steps = 3600 * scenario.hours // scenario.steps.network_s
    horizon_hours = scenario.control.horizon_hours
    counts = [
        (("heat",), len(scenario.names("heat_node")), "heat nodes", limits.HEAT_NODES),
        (("grid",), len(scenario.names("bus")), "buses", limits.BUSES),
        (("hours",), steps, "steps of the network", limits.RUN_STEPS),
        (("control", "horizon_hours"), horizon_hours, "hours", limits.HORIZON_HOURS),
    ]
    for kind in (*KINDS, "line", "load", "pipe", "building", "consumer", "outage"):
        counts.append((table_key(kind), len(scenario.elements(kind)), "elements", limits.ELEMENTS))
    return [
        Fault(key, f"{count:,} {what} are more than the limit of {limit:,}.")
        for key, count, what, limit in counts
        if count > limit
    ]


def unknown_names(scenario: Scenario) -> Iterator[Fault]:
    def unknown(key: Key, name: str | None, what: str, known: Any, table: Key) -> Iterator[Fault]:
        if name is not None and name not in known:
            text = f"there is no {what} {quoted(name)}. {suggestion(name, known)}"
            if table == ("series",) and not key[-1].endswith("series"):
                text += " A number would do too."
            yield Fault(key, text, rests_on=(*table, name))

    for key, series in scenario.series_uses().items():
        yield from unknown(key, series, "series", scenario.series, ("series",))
    for name, front in scenario.forecast.fronts.items():
        key = ("forecast", "fronts", name, "series")
        yield from unknown(key, front.series, "series", scenario.series, ("series",))
    for key, building in elements(scenario, "building"):
        yield from unknown((*key, "room"), building.room, "room", scenario.rooms, ("rooms",))
    can_fail = [key[-1] for key, _ in elements(scenario, *SWITCHED_KINDS)]
    for key, outage in elements(scenario, "outage"):
        known = [*can_fail, *scenario.heat.pipes]
        yield from unknown(
            (*key, "element"), outage.element, "unit, line or pipe", known, ("grid",)
        )
        if outage.element in scenario.grid.lines and can_fail.count(outage.element) > 1:
            yield Fault((*key, "element"), "a line and a unit both have this name. Rename one.")
    for name, fault in scenario.faults.items():
        key, sensors = ("faults", name), (*SAMPLED, SERIES)
        kinds, variables = {k for k, _ in sensors}, [v for k, v in sensors if k == fault.kind]
        if fault.kind not in kinds:
            yield from unknown((*key, "kind"), fault.kind, "kind", sorted(kinds), key)
        elif fault.variable not in variables:
            what = f"sensor of a {fault.kind} for"
            yield from unknown((*key, "variable"), fault.variable, what, variables, key)
        else:
            names = scenario.sensor_names(fault.kind, fault.variable)
            yield from unknown((*key, "element"), fault.element, fault.kind, names, ("heat",))
    if OUTDOOR not in scenario.series and (
        scenario.buildings or len(scenario.heat.weather_curve) > 1
    ):
        who = "buildings need" if scenario.buildings else "the weather curve needs"
        yield Fault(("series",), f"{who} a series named {OUTDOOR}, in °C.")


def repeated_names(scenario: Scenario) -> Iterator[Fault]:
    owners: dict[str, Key] = {}
    for key, _ in elements(scenario, *KINDS, *SUBSTATION_KINDS):
        if (owner := owners.setdefault(key[-1], key)) != key:
            yield Fault(key, f"the name is also under `{owner[-2]}`. Give each its own.")
    for name in scenario.names("load", "shift_mw"):
        if name in scenario.names("consumer", "shift_mw"):
            yield Fault(("grid", "loads", name), "a consumer of this name shifts too. Rename one.")


def concave_costs(scenario: Scenario) -> Iterator[Fault]:
    for key, chp in elements(scenario, *kinds_that("has_region")):
        if not chp.q_max_mw:
            yield Fault((*key, "region"), "no corner has heat output. Make it a generator.")
        most = 2 * (chp.cost_per_mw2h * chp.heat_cost_per_mw2h) ** 0.5
        if abs(chp.cross_cost_per_mw2h) > most * (1 + 1e-9):
            yield Fault(
                (*key, "cross_cost_per_mw2h"),
                "the cost is not convex but concave in some direction, so it has no reliable "
                f"optimum. Keep this within ±{most:.4g}, which is "
                "2·√(cost_per_mw2h · heat_cost_per_mw2h).",
            )


def uneven_steps(scenario: Scenario) -> Iterator[Fault]:
    steps, control = scenario.steps, scenario.control
    hour, network = ("an hour", 3600), ("steps.network_s", steps.network_s)
    buildings, fine = (
        ("steps.buildings_s", steps.buildings_s),
        ("control.fine_step_s", control.fine_step_s),
    )
    controller = ("steps.controller_s", steps.controller_s)
    for (short, short_s), (long, long_s) in (
        (network, hour),
        (buildings, hour),
        (fine, hour),
        (network, buildings),
        (network, fine),
        (buildings, controller),
    ):
        if long_s % short_s:
            key = tuple((short if long == hour[0] else long).split("."))
            text = f"{short} ({short_s} s) must divide {long} ({long_s} s)."
            yield Fault(key, text, rests_on=tuple(short.split(".")))
    for name, rules in scenario.auctions.items():
        key = ("markets", name, "day_ahead")
        if 3600 % rules.step_s or rules.step_s % steps.network_s:
            text = f"it must divide an hour, and be a multiple of steps.network_s ({network[1]} s)."
            yield Fault((*key, "step_s"), text, rests_on=("steps", "network_s"))
        try:
            named_zone(rules.timezone or "UTC")
        except InputError as error:
            yield Fault((*key, "timezone"), " ".join(error.problems))
    if steps.controller_s > 3600 * control.horizon_hours:
        yield Fault(
            ("steps", "controller_s"),
            f"a plan of {control.horizon_hours} h (control.horizon_hours) ends before the next.",
        )


def odd_sizes(scenario: Scenario) -> Iterator[Fault]:
    for key, pipe in elements(scenario, "pipe"):
        if pipe.from_node == pipe.to_node:
            yield Fault(key, f"both ends are at the node {quoted(pipe.to_node)}.")
        if not _DIAMETERS_M[0] <= pipe.diameter_m <= _DIAMETERS_M[1]:
            size = "too small" if pipe.diameter_m < 1 else "too large"
            text = f"{pipe.diameter_m:g} m is {size} for a pipe. Check the unit: mm or m?"
            yield Fault((*key, "diameter_m"), text)
        elif pipe.wall_thickness_m > pipe.diameter_m:
            text = f"{pipe.wall_thickness_m:g} m is thicker than the pipe is wide. Is it in mm?"
            yield Fault((*key, "wall_thickness_m"), text)
        elif pipe.roughness_mm > 250 * pipe.diameter_m:
            yield Fault((*key, "roughness_mm"), "it is over a quarter of the diameter.")
    for key, line in elements(scenario, "line"):
        if line.from_bus == line.to_bus:
            yield Fault(key, f"both ends are at the bus {quoted(line.to_bus)}.")
        if abs(line.x_pu) < 1e-9:
            yield Fault((*key, "x_pu"), "it must not be 0. Join the buses, or give a small value.")
    for key, unit in elements(scenario, *KINDS):
        if isinstance(unit, Fuelled) and unit.efficiency > 1.5:  # a condensing boiler passes 1
            yield Fault((*key, "efficiency"), "give it as a fraction, such as 0.9, not in %.")


def odd_temperatures(scenario: Scenario) -> Iterator[Fault]:
    heat = scenario.heat
    low_c, high_c = TEMPERATURES_C
    owners = [(("heat",), heat), *elements(scenario, *SUBSTATION_KINDS)]
    for key, pump in elements(scenario, "heat_pump"):
        owners += [(key, pump), ((*key, "rated_at"), pump.rated_at or ())]
    owners += [(("heat", "weather_curve", str(at)), p) for at, p in enumerate(heat.weather_curve)]
    for key, owner in owners:
        for name, value in owner:
            if name.startswith("t_") and isinstance(value, float) and not low_c <= value <= high_c:
                yield Fault((*key, name), f"{value:g} °C is out of range. Is it in kelvin?")
    if heat.water.specific_heat_j_kgk < 100:
        yield Fault(("heat", "water", "specific_heat_j_kgk"), "give it in J/kgK, not kJ/kgK.")
    if len({point.t_outdoor_c for point in heat.weather_curve}) < len(heat.weather_curve):
        yield Fault(("heat", "weather_curve"), "two points have the same t_outdoor_c.")
    hottest_c = max(point.t_supply_c for point in heat.curve)
    for key, consumer in elements(scenario, "consumer"):
        if not consumer.series_by_key() and consumer.t_return_c >= hottest_c:
            yield Fault(
                (*key, "t_return_c"),
                f"it must be below the supply temperature, which is at most {hottest_c:g} °C.",
                rests_on=("heat", "weather_curve"),
            )


def incomplete_rooms(scenario: Scenario) -> Iterator[Fault]:
    for name, room in scenario.rooms.items():
        if not room.surfaces:
            yield Fault(("rooms", name, "surfaces"), "a room needs at least one surface.")
        elif not room.air_changes_per_h and all(s.faces == "room" for s in room.surfaces.values()):
            yield Fault(("rooms", name), "it loses no heat: ventilate it, or let it face outdoors.")
        for label, surface in room.surfaces.items():
            for at, layer in enumerate(surface.layers):
                if fault := _layer_fault(layer):
                    yield Fault(("rooms", name, "surfaces", label, "layers", str(at)), fault)


def _layer_fault(layer: Layer) -> str | None:
    absent = [key for key in _MATERIAL if getattr(layer, key) is None]
    if layer.resistance_m2k_w is not None:
        mixed = len(absent) < len(_MATERIAL)
        return "a layer is a material or a resistance_m2k_w, not both." if mixed else None
    if absent:
        return f"the layer lacks {', '.join(absent)}. Or give only a resistance_m2k_w."
    if (layer.thickness_m or 0) > 5:
        return f"a thickness_m of {layer.thickness_m:g} is too large. Is it in mm?"
    return None
