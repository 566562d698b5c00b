"""The scenario format, as frozen pydantic models."""

from scenarios.schema.scenario import Scenario
from scenarios.schema.system import (
    BUS_KINDS,
    CUSTOMER_KINDS,
    HEAT_UNIT_KINDS,
    NODE_KINDS,
    OUTDOOR,
    SHIFTING_KINDS,
    SUBSTATION_KINDS,
    SWITCHED_KINDS,
    System,
    table_key,
)

__all__ = [
    "BUS_KINDS",
    "CUSTOMER_KINDS",
    "HEAT_UNIT_KINDS",
    "NODE_KINDS",
    "OUTDOOR",
    "SHIFTING_KINDS",
    "SUBSTATION_KINDS",
    "SWITCHED_KINDS",
    "Scenario",
    "System",
    "table_key",
]
