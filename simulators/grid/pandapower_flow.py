"""The same grid in pandapower, whose DC power flow the shift factors must reproduce.

Importing it takes a second, so `twin check` compares the two, and a run does not.
"""

import numpy as np
import pandapower as pp

from scenarios.arrays import Array
from scenarios.schema import System
from simulators.grid.network import (
    BASE_MVA,
    probe_mw,
    reference_buses,
    refuse_error,
    shift_factors,
)

NOMINAL_KV = 110.0  # reactances are per unit, so any voltage gives the same flows


def check_against_pandapower(system: System, out_of_service: frozenset[str] = frozenset()) -> None:
    """Raises InputError."""
    factors = shift_factors(system, out_of_service)
    injection_mw = probe_mw(factors)
    expected_mw = _flows_mw(system, out_of_service, injection_mw)
    refuse_error(factors.flows_mw(injection_mw) - expected_mw, "pandapower's DC power flow")


def _flows_mw(system: System, out_of_service: frozenset[str], injection_mw: Array) -> Array:
    lines, index = system.grid.lines.values(), {bus: n for n, bus in enumerate(system.names("bus"))}
    in_service = [name not in out_of_service for name in system.grid.lines]
    net = pp.create_empty_network(sn_mva=BASE_MVA, add_stdtypes=False)
    pp.create_sgens(net, pp.create_buses(net, len(index), vn_kv=NOMINAL_KV), p_mw=injection_mw)
    for bus in reference_buses(shift_factors(system, out_of_service).island):
        pp.create_ext_grid(net, bus)
    # A transformer of ratio 1 is the one branch that takes both a reactance and a phase shift.
    pp.create_transformers_from_parameters(
        net,
        hv_buses=[index[line.from_bus] for line in lines],
        lv_buses=[index[line.to_bus] for line in lines],
        sn_mva=BASE_MVA,
        vn_hv_kv=NOMINAL_KV,
        vn_lv_kv=NOMINAL_KV,
        vk_percent=[100 * line.x_pu for line in lines],
        vkr_percent=0.0,
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=[line.shift_deg for line in lines],
        in_service=in_service,
    )
    pp.rundcpp(net, trafo_model="pi", numba=False)  # or it would compile kernels of its own
    return np.where(in_service, net.res_trafo["p_hv_mw"], 0.0)
