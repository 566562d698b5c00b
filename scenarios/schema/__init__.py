"""The scenario format, as frozen pydantic models."""

from scenarios.schema.system import (
    CUSTOMER_KINDS,
    HEAT_UNIT_KINDS,
    OUTDOOR,
    SUBSTATION_KINDS,
    Scenario,
    System,
    table_key,
)

__all__ = [
    "CUSTOMER_KINDS",
    "HEAT_UNIT_KINDS",
    "OUTDOOR",
    "SUBSTATION_KINDS",
    "Scenario",
    "System",
    "table_key",
]
