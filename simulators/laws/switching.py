"""Whether units run: their outages, their commands, and their least up and down times.

Each goes as it was last told, as soon as it may. So one that tripped comes back by itself.
"""

import math

from simulators.compiling import Rows, kernel
from simulators.laws.units import Unit, UnitState

LONG_AGO_S = 1e12


@kernel
def locked_s(is_on: float, held_s: float, min_up_s: float, min_down_s: float) -> float:
    """How much longer a unit must stay as it is."""
    left_s = (min_up_s if is_on else min_down_s) - held_s
    return left_s if left_s > 1e-6 else 0.0


@kernel
def would_run(spec: Unit, unit: UnitState) -> bool:
    """In the step at hand, unless a new command comes."""
    is_locked = locked_s(unit.on, unit.held_s, spec.min_up_s, spec.min_down_s) > 0
    return (unit.on if is_locked else unit.wanted) > 0 and unit.failed == 0


@kernel
def switch(specs: Rows[Unit], units: Rows[UnitState], first: int, end: int, step_s: float) -> None:
    """This comes first in each step, and only once."""
    for at in range(first, end):
        spec, unit = specs[at], units[at]
        if not spec.can_switch:
            continue
        if not math.isnan(unit.set_on):
            unit.wanted = unit.set_on >= 0.5
        is_on, was_on = would_run(spec, unit), unit.on > 0
        unit.on, unit.starts = is_on, is_on and not was_on
        unit.held_s = step_s + (unit.held_s if is_on == was_on else 0.0)
