"""The state: arrays that are all views of one array of numbers.

So a copy is one copy of that array, and any field of any element has a place in it. Conditions
and controls are written to their places before each step, and readings are taken from theirs.
"""

import math
from functools import cache
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from scenarios.arrays import Array
from simulators.buildings.arrays import BuildingState
from simulators.compiling.records import array_type
from simulators.engine.accounts import Ledger, Totals
from simulators.engine.model import Model
from simulators.grid.arrays import GridState
from simulators.heat.arrays import HeatState
from simulators.laws.shifting import ShiftState


class State(NamedTuple):
    numbers: Array
    heat: HeatState
    buildings: BuildingState
    grid: GridState
    shifts: ShiftState
    totals: Totals
    ledger: Ledger


class Shape:
    """Where a model's arrays lie among the numbers. Arrays of one name are one array."""

    def __init__(self, model: Model, buses: int, parcels: int) -> None:
        heat, grid = model.heat, model.grid
        pipes, nodes, loops = len(heat.pipes), len(heat.places), heat.pipework.loops.shape[1]
        valves, sources, draws = len(heat.valves), len(heat.pump_bus), len(grid.draw_bus)
        shapes: dict[str, Any] = {
            "water": 2 * pipes,
            "parcels": (2 * pipes, parcels + 1),
            **dict.fromkeys(("pairs", "pipe_kg_s", "order"), pipes),
            "nodes": (2, nodes),
            **dict.fromkeys(("fed_kg_s", "head_loss_bar", "dp_bar", "ready"), nodes),
            "around_kg_s": loops,
            "newton": (loops, loops + 1),
            **dict.fromkeys(("substations", "substation_kg_s"), valves),
            **dict.fromkeys(("sources", "source_kg_s"), sources),
            "settings": valves + sources,
            "trip": (sources, sources + 1),
            "units": len(heat.specs),
            **dict.fromkeys(("raise_order", "lower_order"), heat.network.producers),
            "rooms": len(heat.buildings),
            "modes": model.buildings.modes.shape,
            "draws": draws,
            "rating_mw": grid.grid.heat_draws,
            "offers": len(grid.suppliers) + draws + buses,
            "shifted": len(model.shifts),
            "moves": (len(model.shifts), model.shifts.steps.max(initial=0)),
            "lines": len(grid.limit_mw),
            **dict.fromkeys(("supplies", "injection_mw"), buses),
        }
        self._blocks: dict[str, tuple[slice, np.dtype, tuple[int, ...]]] = {}
        self.size = 0
        for name, (dtype, dimensions) in _arrays(State).items():
            shape = tuple(np.atleast_1d(shapes[name]).tolist()) if dimensions else ()
            end = self.size + math.prod(shape) * dtype.itemsize // 8
            self._blocks[name], self.size = (slice(self.size, end), dtype, shape), end

    def state(self, numbers: Array) -> State:
        views: dict[str, Any] = {"numbers": numbers}
        for name, (block, dtype, shape) in self._blocks.items():
            kind: Any = np.recarray if dtype.names else np.ndarray
            view = np.ndarray.__new__(kind, shape or (1,), dtype, numbers, 8 * block.start)
            views[name] = view if shape else view[0]
        return _bundle(State, views)


@cache
def _hints(bundle: type) -> dict[str, Any]:
    return get_type_hints(bundle, include_extras=True)


@cache
def _arrays(bundle: type) -> dict[str, tuple[np.dtype, int]]:
    found: dict[str, tuple[np.dtype, int]] = {}
    for name, hint in _hints(bundle).items():
        own = array_type(hint)
        found |= {} if name == "numbers" else {name: own} if own else _arrays(hint)
    return found


def _bundle(bundle: Any, views: dict[str, Any]) -> Any:
    hints = _hints(bundle).items()
    return bundle(*(views[name] if name in views else _bundle(of, views) for name, of in hints))
