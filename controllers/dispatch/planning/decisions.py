"""What a schedule and a dispatch both decide of the units, by name."""

from collections.abc import Callable, Iterable

from controllers.dispatch.model.setup import UnitSetup
from controllers.dispatch.model.units import power_units
from scenarios.arrays import Array

ByName = dict[str, Array]


def decisions(setup: UnitSetup, read: Callable[[str], Array]) -> dict[str, ByName]:
    """`read` gives a variable of the solution."""
    system = setup.system
    p_mw, converted_mw = (
        named(power_units(system), read("p_mw")),
        named(setup.converting, read("converted_mw")),
    )
    battery_mw = read("charged_mw") - read("discharged_mw")
    return {
        "p_mw": {name: converted_mw.get(name, own) for name, own in p_mw.items()},
        "curtail_mw": named(system.renewables, read("curtail_mw")),
        "q_mw": named(system.heat_units, read("q_mw")),
        "dumped_mw": named(system.units("dumps_heat"), read("cooled_mw")),
        "charge_mw": named(system.tanks, read("charge_mw"))
        | named(system.units("stores_power"), battery_mw),
        "shift_mw": named(setup.shifts, read("more_mw") - read("less_mw")),
    }


def named(names: Iterable[str], rows: Array) -> ByName:
    return dict(zip(names, rows, strict=True))
