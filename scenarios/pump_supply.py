"""Where the heat network's pumps meet the grid."""

from scenarios.keys import AtBus
from scenarios.schema import System


def pump_buses(system: System) -> list[str]:
    """The bus that feeds each source's pump."""
    electric = [unit for unit in system.heat_units.values() if isinstance(unit, AtBus)]
    own = {unit.node: unit.bus for unit in reversed(electric)}
    default = system.heat.pump_bus or (electric[0].bus if electric else system.names("bus")[0])
    return [own.get(node, default) for node in system.names("source")]
