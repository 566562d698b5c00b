"""DC power flow as shift factors."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Array, Indices
from scenarios.errors import InputError
from scenarios.schema import System
from scenarios.schema.grid import Line
from simulators.compiling import frozen
from simulators.compiling.records import Matrix

BASE_MVA = 100.0
AGREEMENT_MW = 1e-6


@frozen
class ShiftFactors(NamedTuple):
    """Flows for injections that sum to zero on each island, in the order of `System.names`."""

    ptdf: Matrix  # [line, bus]; zero for a line that is out of service
    offset_mw: Array  # what phase shifters drive round the loops
    island: Indices  # of each bus, counted from 0

    def flows_mw(self, injection_mw: Array) -> Array:
        return self.ptdf @ injection_mw + self.offset_mw


def shift_factors(system: System, out_of_service: frozenset[str] = frozenset()) -> ShiftFactors:
    """The grid with these elements out. Without any lines, all buses are one copper plate."""
    lines = system.grid.lines
    in_service = tuple(name not in out_of_service for name in lines)
    return _shift_factors(tuple(system.names("bus")), tuple(lines.values()), in_service)


@lru_cache(maxsize=8)
def _shift_factors(
    buses: tuple[str, ...], lines: tuple[Line, ...], in_service: tuple[bool, ...]
) -> ShiftFactors:
    if not lines:
        return ShiftFactors(np.zeros((0, len(buses))), np.zeros(0), np.zeros(len(buses), np.intp))
    from scipy.sparse.csgraph import connected_components

    index = {bus: position for position, bus in enumerate(buses)}
    ends = np.array([[index[line.from_bus], index[line.to_bus]] for line in lines])
    incidence = np.zeros((len(lines), len(buses)))
    incidence[np.arange(len(lines)), ends[:, 0]] += 1
    incidence[np.arange(len(lines)), ends[:, 1]] -= 1
    mw_per_rad = BASE_MVA * np.array(in_service) / [line.x_pu for line in lines]
    touches = np.abs(incidence[mw_per_rad != 0])
    island = connected_components(touches.T @ touches, directed=False)[1].astype(np.intp)

    free = np.setdiff1d(np.arange(len(buses)), reference_buses(island))
    flow_per_angle = mw_per_rad[:, None] * incidence[:, free]
    ptdf = np.zeros_like(incidence)
    try:
        ptdf[:, free] = np.linalg.solve(incidence[:, free].T @ flow_per_angle, flow_per_angle.T).T
    except np.linalg.LinAlgError:
        raise InputError(
            "grid.lines: the reactances of a loop cancel, so its flow is undefined; "
            "check the lines with a negative x_pu"
        ) from None
    shifted_mw = -mw_per_rad * np.radians([line.shift_deg for line in lines])
    factors = ShiftFactors(ptdf, shifted_mw - ptdf @ (incidence.T @ shifted_mw), island)
    # The flows come from angles, so they obey the loop law, and only the buses' balance can fail.
    injection_mw = probe_mw(factors)
    refuse_error(incidence.T @ factors.flows_mw(injection_mw) - injection_mw, "the buses' balance")
    return factors


def reference_buses(island: Indices) -> Indices:
    return np.unique(island, return_index=True)[1]


def probe_mw(factors: ShiftFactors) -> Array:
    """An injection that differs at every bus, and sums to zero on each island."""
    injection_mw = 10 * np.sin(1.0 + np.arange(len(factors.island)))
    injection_mw[reference_buses(factors.island)] -= np.bincount(factors.island, injection_mw)
    return injection_mw


def refuse_error(error_mw: Array, against: str) -> None:
    if not (worst_mw := np.abs(error_mw).max()) <= AGREEMENT_MW:
        raise InputError(
            f"grid.lines: shift factors and {against} differ by {worst_mw:.2g} MW; "
            "look for an x_pu that is many orders of magnitude from the others"
        )
