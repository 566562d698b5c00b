"""A closed-loop digital twin of a power grid coupled to district heating.

What this module exports is the whole public API. Each name is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from twin.shadowing import refuse_shadowed_packages

if TYPE_CHECKING:
    from controllers.interface import Controller, Forecast, Measurements, Plan
    from scenarios.errors import InputError
    from scenarios.loading import load
    from scenarios.schema import Scenario, System
    from simulators.adapters import BuildingSimulator
    from twin.advice.advising import advise
    from twin.appraisal.appraising import appraise
    from twin.calibration.calibration import calibrate
    from twin.controllers import controller
    from twin.day_ahead import dispatch
    from twin.errors import RunError
    from twin.interfaces.environment import env
    from twin.loop.controller import ControllerSimulator
    from twin.loop.open_plants import GridSimulator, HeatSimulator
    from twin.loop.running import run
    from twin.loop.simulation import Simulation
    from twin.replays.replay import replay
    from twin.results import Result, open_run
    from twin.studies import study

_EXPORTS = {
    "controllers.interface": ("Controller", "Forecast", "Measurements", "Plan"),
    "scenarios.errors": ("InputError",),
    "scenarios.loading": ("load",),
    "scenarios.schema": ("Scenario", "System"),
    "simulators.adapters": ("BuildingSimulator",),
    "twin.controllers": ("controller",),
    "twin.day_ahead": ("dispatch",),
    "twin.errors": ("RunError",),
    "twin.interfaces.environment": ("env",),
    "twin.loop.controller": ("ControllerSimulator",),
    "twin.loop.open_plants": ("GridSimulator", "HeatSimulator"),
    "twin.loop.running": ("run",),
    "twin.loop.simulation": ("Simulation",),
    "twin.advice.advising": ("advise",),
    "twin.appraisal.appraising": ("appraise",),
    "twin.calibration.calibration": ("calibrate",),
    "twin.replays.replay": ("replay",),
    "twin.results": ("Result", "open_run"),
    "twin.studies": ("study",),
}

__all__ = [
    "BuildingSimulator",
    "Controller",
    "ControllerSimulator",
    "Forecast",
    "GridSimulator",
    "HeatSimulator",
    "InputError",
    "Measurements",
    "Plan",
    "Result",
    "RunError",
    "Scenario",
    "Simulation",
    "System",
    "advise",
    "appraise",
    "calibrate",
    "controller",
    "dispatch",
    "env",
    "load",
    "open_run",
    "replay",
    "run",
    "study",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("heatgrid-twin")
    for module, names in _EXPORTS.items():
        if name in names:
            refuse_shadowed_packages()
            globals()[name] = getattr(import_module(module), name)
            return globals()[name]
    raise AttributeError(f"module 'twin' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
