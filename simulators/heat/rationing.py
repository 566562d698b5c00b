"""Keeps pumps and electric heat units within the power that the grid can give them.

A pump's power follows from the flows, and a cogenerator's from its heat. So the step is tried
as it is asked for, and tried again with caps until no island and no bus draws more than it has.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy  # it loads `optimize` at first use, which most runs never come to

from scenarios.arrays import Array, Mask
from simulators.heat.arrays import HeatModel, HeatState
from simulators.heat.power import ROUNDING_MW

_TOLERANCE = 1e-4  # the part of the supply that a search may leave unused
_TRICKLE = 1e-3  # of its asked flow: a pump with power for less than this stops
_MOST_TRIALS = 40


@dataclass(frozen=True)
class Caps:
    """What a lack of power leaves of each producer's heat and each pump's flow."""

    unit_mw: Array
    pump_kg_s: Array


@dataclass(frozen=True)
class Trial:
    """One step of the network under some caps."""

    outcome: Array  # all the numbers of the state
    caps: Caps
    unit_mw: Array  # heat
    pump_kg_s: Array
    spare_mw: Array  # by bus, and then by island


Attempt = Callable[[Caps], Trial]


@dataclass(frozen=True)
class _Pool:
    """What shares one supply: an island, or a bus behind a full line."""

    number: int  # in `Trial.spare_mw`
    pumps: Mask
    units: Mask
    cogenerators: Mask  # their power adds to the supply

    def spare_mw(self, trial: Trial) -> float:
        return float(trial.spare_mw[self.number])


class Rationing:
    def __init__(self, model: HeatModel, state: HeatState, attempt: Attempt) -> None:
        producers = slice(model.network.producers)
        self._specs, self._units = model.specs[producers], state.units[producers]
        self._pump_bus, self._supplies, self._attempt = model.pump_bus, state.supplies, attempt

    def within_supply(self, trial: Trial) -> Trial:
        """A cut in one pool may shift flow or heat to another, so each can have several turns.

        The grid sheds whatever is still too much after those, and counts it as unserved.
        """
        pools = [
            self._pool(number) for number in np.flatnonzero(np.isfinite(trial.spare_mw)).tolist()
        ]
        for _ in range(3 * len(pools)):
            short = (pool for pool in pools if pool.spare_mw(trial) < -ROUNDING_MW)
            if (pool := next(short, None)) is None:
                break
            if (pool.units & (trial.unit_mw > 0)).any():
                trial = self._cut_units(trial, pool)
            if pool.spare_mw(trial) < -ROUNDING_MW:
                trial = self._cut_pumps(trial, pool)
        return trial

    def _pool(self, number: int) -> _Pool:
        """Buses come first, since a cut there frees power for the rest of the island."""
        specs, buses = self._specs, len(self._supplies)
        is_in = (
            np.arange(buses) == number
            if number < buses
            else self._supplies.island == number - buses
        )
        here = is_in[specs.bus]
        cogenerators = here & specs.has_region & (number >= buses)
        return _Pool(number, is_in[self._pump_bus], here & specs.takes_power, cogenerators)

    def _cut_units(self, trial: Trial, pool: _Pool) -> Trial:
        """The unit with the dearest heat loses its power first."""
        order = np.flatnonzero(pool.units)
        order = order[np.argsort(self._units.merit_per_mwh[order], kind="stable")]
        power_per_heat = (self._units.power_per_heat / self._units.efficiency_factor)[order]
        drawn_mw = power_per_heat * trial.unit_mw[order]
        cheaper_mw = np.cumsum(drawn_mw) - drawn_mw

        def with_part(part: float) -> Trial:
            unit_mw = trial.caps.unit_mw.copy()
            granted_mw = np.clip(part * drawn_mw.sum() - cheaper_mw, 0.0, drawn_mw)
            unit_mw[order] = granted_mw / power_per_heat
            return self._attempt(replace(trial.caps, unit_mw=unit_mw))

        return _greatest(with_part, pool.spare_mw, least=0.0)

    def _cut_pumps(self, trial: Trial, pool: _Pool) -> Trial:
        """All slow down alike. An idle cogenerator's pump stays free, as it would bring power."""
        brings_power = np.bincount(self._specs.source, pool.cogenerators, len(pool.pumps)) > 0
        slowed = pool.pumps & ~(brings_power & (trial.pump_kg_s == 0))
        unit_mw = np.where(pool.units, 0.0, trial.caps.unit_mw)

        def with_part(part: float) -> Trial:
            pump_kg_s = np.where(slowed, part * trial.pump_kg_s, trial.caps.pump_kg_s)
            return self._attempt(Caps(unit_mw, pump_kg_s))

        return _greatest(with_part, pool.spare_mw, least=_TRICKLE)


def _greatest(
    with_part: Callable[[float], Trial],
    spare_mw: Callable[[Trial], float],
    least: float,
) -> Trial:
    """The trial of the greatest part, from `least` to 1, for which there is power; or else of 0."""
    trials = {least: with_part(least)}
    if spare_mw(trials[least]) <= ROUNDING_MW:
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
