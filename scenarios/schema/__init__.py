"""The scenario format, as frozen pydantic models."""

from scenarios.schema.system import (
    HEAT_UNIT_KINDS,
    OUTDOOR,
    SUBSTATION_KINDS,
    Scenario,
    System,
    table_key,
)

__all__ = ["HEAT_UNIT_KINDS", "OUTDOOR", "SUBSTATION_KINDS", "Scenario", "System", "table_key"]
