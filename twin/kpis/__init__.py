"""The figures of merit. All come from what the plant did, none from a controller's objective."""

from twin.kpis.heat import STANDSTILL_KG_S
from twin.kpis.power import CONSUMERS, PRODUCERS
from twin.kpis.span import Span
from twin.kpis.tally import Tally

__all__ = ["CONSUMERS", "PRODUCERS", "STANDSTILL_KG_S", "Span", "Tally"]
