"""The figures of merit. All come from what the plant did, none from a controller's objective."""

from scenarios.units import kinds_that
from simulators.engine.accounts import STANDSTILL_KG_S
from twin.kpis.tally import Tally

__all__ = ["CONSUMERS", "PRODUCERS", "STANDSTILL_KG_S", "Tally"]

PRODUCERS = (
    *kinds_that("has_region"),
    "generator",
    "renewable",
    "market",
    *kinds_that("stores_power"),
)
CONSUMERS = ("load", "pump", *kinds_that("takes_power"), "surplus")
