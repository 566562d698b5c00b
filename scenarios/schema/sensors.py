"""What a controller can measure."""

from scenarios.schema.system import BUS_KINDS, HEAT_UNIT_KINDS, SHIFT_VARIABLES, SHIFTING_KINDS
from scenarios.units import kinds_that

_ANALOGUE = {
    "heat_node": ("t_supply_c", "t_return_c"),
    "pipe": ("m_kg_s",),
    "source": ("m_kg_s", "t_supply_c", "t_return_c"),
    "building": ("t_room_c", "q_mw", "m_kg_s", "t_return_c"),
    "consumer": ("q_mw", "m_kg_s", "t_return_c"),
    "generator": ("p_mw",),
    "market": ("p_mw",),
    **{kind: ("p_mw", "q_mw") if kind in BUS_KINDS else ("q_mw",) for kind in HEAT_UNIT_KINDS},
    "pump": ("p_mw",),
    "tank": ("stored_mwh", "charge_mw"),
    "renewable": ("p_mw", "available_mw"),
    "line": ("flow_mw",),
}
SAMPLED = (
    *((kind, variable) for kind, variables in _ANALOGUE.items() for variable in variables),
    *((kind, "on") for kind in kinds_that("can_switch")),
    *(("grid", v) for v in ("reserve_up_mw", "reserve_down_mw", "reserve_shortfall_mw")),
    *((kind, "q_mw") for kind in kinds_that("dumps_heat")),
    *((kind, v) for kind in kinds_that("stores_power") for v in ("stored_mwh", "charge_mw")),
    *((kind, variable) for kind in SHIFTING_KINDS for variable in SHIFT_VARIABLES),
)
"""Of the plant's readings, by kind and variable. Checkpoints hold this order, so add at the end."""
SERIES = ("series", "value")
