"""The kinds of unit, each in a file of its own, and the registry that finds them.

All other code loops over the registry, and asks what a unit can do rather than what kind it is.
"""

from importlib import import_module
from pkgutil import iter_modules

from scenarios.units.base import HeatUnit, Unit

__all__ = ["KINDS", "HeatUnit", "Unit", "kinds_that"]


def _registry() -> dict[str, type[Unit]]:
    modules = (import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__))
    found = {
        item
        for module in modules
        for item in vars(module).values()
        if isinstance(item, type) and issubclass(item, Unit) and "kind" in vars(item)
    }
    return {unit.kind: unit for unit in sorted(found, key=lambda unit: (unit.rank, unit.kind))}


KINDS = _registry()


def kinds_that(*abilities: str) -> tuple[str, ...]:
    """The kinds with any of these abilities, such as `gives_heat`."""
    return tuple(kind for kind, unit in KINDS.items() if any(getattr(unit, a) for a in abilities))
