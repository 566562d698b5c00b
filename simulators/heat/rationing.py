"""Keeps pumps and electric heat units within the power that the grid can give them.

A pump's power follows from the flows, and a cogenerator's from its heat. So the step is tried
as it is asked for, and tried again with caps until no island and no bus draws more than it has.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
import scipy  # it loads `optimize` at first use, which most runs never come to

from scenarios.arrays import Array, Indices, Mask
from scenarios.pump_supply import pump_buses
from scenarios.schema import System
from scenarios.units import kinds_that
from simulators.heat.source_step import Caps
from simulators.laws.region import power_reach_mw
from simulators.signals import NEXT_STEP, Readings, Setpoints

Solution = TypeVar("Solution")

_ROUNDING_MW = 1e-9
_TOLERANCE = 1e-4  # the part of the supply that a search may leave unused
_TRICKLE = 1e-3  # of its asked flow: a pump with power for less than this stops
_MOST_TRIALS = 40


@dataclass(frozen=True)
class Trial(Generic[Solution]):
    """One step of the network under some caps."""

    solution: Solution
    caps: Caps
    unit_mw: Array  # heat
    heat_cost_per_mwh: Array
    pump_kg_s: Array
    pump_mw: Array


Attempt = Callable[[Caps], Trial[Solution]]


@dataclass(frozen=True)
class _Pool:
    """What shares one supply: an island, or a bus behind a full line."""

    firm_mw: float
    pumps: Mask
    units: Mask
    cogenerators: Mask  # among the heat units; their power adds to the supply


class Supply:
    """The grid's look-ahead, with what the cogenerators add to it in this step."""

    def __init__(
        self,
        now: System,
        grid: Readings,
        setpoints: Setpoints,
        stopped: frozenset[str],
        hours: float,
    ) -> None:
        self.grid = grid
        self.power_per_heat = np.array([unit.power_per_heat for unit in now.heat_units.values()])
        self._units = list(now.heat_units.items())
        self._set_mw, self._stopped, self._hours = setpoints.get("p_mw", {}), stopped, hours
        previous_mw = np.concatenate([grid[kind, "p_mw"] for kind in kinds_that("has_region")])
        before = zip(previous_mw, grid[NEXT_STEP, "is_starting"] > 0, strict=True)
        self._before = dict(zip(now.cogenerators, before, strict=True))

    def spare_mw(self, pool: _Pool, trial: Trial[Solution]) -> float:
        given_mw = sum(
            self._most_mw(at, trial.unit_mw[at]) for at in np.flatnonzero(pool.cogenerators)
        )
        units_mw = self.power_per_heat * trial.unit_mw
        drawn_mw = trial.pump_mw[pool.pumps].sum() + units_mw[pool.units].sum()
        return float(pool.firm_mw + given_mw - drawn_mw)

    def _most_mw(self, index: np.intp, q_mw: float) -> float:
        """A cogenerator with a setpoint takes no part in balancing, so it gives no more."""
        name, unit = self._units[index]
        if name in self._stopped:
            return 0.0
        previous_mw, is_starting = self._before[name]
        low_mw, high_mw = power_reach_mw(unit, q_mw, previous_mw, self._hours, is_starting)
        return min(max(self._set_mw.get(name, np.inf), low_mw), high_mw)


class Rationing:
    def __init__(self, system: System) -> None:
        bus = {name: index for index, name in enumerate(system.names("bus"))}
        units, sources = system.heat_units.values(), system.names("source")
        self._pump_bus: Indices = np.array([bus[name] for name in pump_buses(system)])
        self._unit_bus: Indices = np.array([bus.get(getattr(u, "bus", ""), 0) for u in units])
        self._unit_source: Indices = np.array([sources.index(unit.node) for unit in units])
        self._takes_power = np.array([unit.takes_power for unit in units])
        self._has_region = np.array([unit.has_region for unit in units])

    def within_supply(
        self, attempt: Attempt[Solution], asked: Trial[Solution], supply: Supply
    ) -> Trial[Solution]:
        """A cut in one pool may shift flow or heat to another, so each can have several turns.

        The grid sheds whatever is still too much after those, and counts it as unserved.
        """
        pools, trial = self._pools(supply.grid), asked
        for _ in range(3 * len(pools)):
            short = (pool for pool in pools if supply.spare_mw(pool, trial) < -_ROUNDING_MW)
            if (pool := next(short, None)) is None:
                break
            if (pool.units & (trial.unit_mw > 0)).any():
                trial = self._cut_units(attempt, trial, pool, supply)
            if supply.spare_mw(pool, trial) < -_ROUNDING_MW:
                trial = self._cut_pumps(attempt, trial, pool, supply)
        return trial

    def _pools(self, grid: Readings) -> list[_Pool]:
        """Buses come first, since a cut there frees power for the rest of the island."""
        none, island = np.zeros(0), grid[NEXT_STEP, "island"]
        buses, limits_mw = (grid.get((NEXT_STEP, key), none) for key in ("limited_bus", "limit_mw"))
        pools = []
        for bus, limit_mw in zip(buses, limits_mw, strict=True):
            units = self._takes_power & (self._unit_bus == bus)
            pools.append(_Pool(limit_mw, self._pump_bus == bus, units, np.zeros_like(units)))
        for number, firm_mw in enumerate(grid.get((NEXT_STEP, "firm_mw"), none)):
            pumps, here = island[self._pump_bus] == number, island[self._unit_bus] == number
            pools.append(_Pool(firm_mw, pumps, here & self._takes_power, here & self._has_region))
        return pools

    def _cut_units(
        self, attempt: Attempt[Solution], trial: Trial[Solution], pool: _Pool, supply: Supply
    ) -> Trial[Solution]:
        """The unit with the dearest heat loses its power first."""
        order = np.flatnonzero(pool.units)
        order = order[np.argsort(trial.heat_cost_per_mwh[order], kind="stable")]
        power_per_heat = supply.power_per_heat[order]
        drawn_mw = power_per_heat * trial.unit_mw[order]
        cheaper_mw = np.cumsum(drawn_mw) - drawn_mw

        def with_part(part: float) -> Trial[Solution]:
            unit_mw = trial.caps.unit_mw.copy()
            granted_mw = np.clip(part * drawn_mw.sum() - cheaper_mw, 0.0, drawn_mw)
            unit_mw[order] = granted_mw / power_per_heat
            return attempt(replace(trial.caps, unit_mw=unit_mw))

        return _greatest(with_part, lambda found: supply.spare_mw(pool, found), least=0.0)

    def _cut_pumps(
        self, attempt: Attempt[Solution], trial: Trial[Solution], pool: _Pool, supply: Supply
    ) -> Trial[Solution]:
        """All slow down alike. An idle cogenerator's pump stays free, as it would bring power."""
        brings_power = np.bincount(self._unit_source, pool.cogenerators, len(pool.pumps)) > 0
        slowed = pool.pumps & ~(brings_power & (trial.pump_kg_s == 0))
        unit_mw = np.where(pool.units, 0.0, trial.caps.unit_mw)

        def with_part(part: float) -> Trial[Solution]:
            pump_kg_s = np.where(slowed, part * trial.pump_kg_s, trial.caps.pump_kg_s)
            return attempt(Caps(unit_mw, pump_kg_s))

        return _greatest(with_part, lambda found: supply.spare_mw(pool, found), least=_TRICKLE)


def _greatest(
    with_part: Callable[[float], Trial[Solution]],
    spare_mw: Callable[[Trial[Solution]], float],
    least: float,
) -> Trial[Solution]:
    """The trial of the greatest part, from `least` to 1, for which there is power; or else of 0."""
    trials = {least: with_part(least)}
    if spare_mw(trials[least]) <= _ROUNDING_MW:
        return with_part(0.0) if least else trials[least]
    trials[1.0] = with_part(1.0)

    def miss_mw(part: float) -> float:
        """Zero where little is spare and nothing is missing, which ends the search."""
        if part not in trials:
            trials[part] = with_part(part)
        left_mw = spare_mw(trials[part])
        return 0.0 if 0 <= left_mw <= 2 * aim_mw else left_mw - aim_mw

    if spare_mw(trials[1.0]) < 0:
        aim_mw = _TOLERANCE / 2 * spare_mw(trials[least])
        scipy.optimize.brentq(miss_mw, least, 1.0, xtol=1e-7, maxiter=_MOST_TRIALS, disp=False)
    return trials[max(part for part, trial in trials.items() if spare_mw(trial) >= 0)]
