"""When advice gives the weather curve, for want of anything better. Each returns why, or None."""

from collections.abc import Mapping

from scenarios.meter_samples import HOUR_S
from scenarios.readers.spelling import listed
from scenarios.schema import CUSTOMER_KINDS, Scenario
from twin.advice.present import Present
from twin.meters.freshness import needed_meters, stale_meters
from twin.meters.judging.judge import Judgement

FLUSH_S = 2 * HOUR_S  # after a fault, the pipes still hold water that no meter has seen
ROUNDING = 1e-5  # of the cost
_FLOWS = ("m_kg_s", "q_mw")


def suspects(judged: Judgement, at_s: float) -> list[str]:
    recent = (f for f in judged.findings if f.leaves_out and f.span[1] > at_s - FLUSH_S)
    return list(dict.fromkeys(finding.meter for finding in recent))


def unknown_state(scenario: Scenario, judged: Judgement, now: Present, at_s: float) -> str | None:
    """A running plant must tell its supply temperature, and its flow or heat, if it ever does."""
    log, needed = judged.log, needed_meters(scenario, judged.log, at_s)
    lost = {*suspects(judged, at_s), *stale_meters(scenario, log, at_s)}
    alike: dict[object, list[str]] = {}
    for name in needed:
        meter = scenario.meters[name]
        if meter.kind != "source":
            alike.setdefault(None, []).append(name)
        elif meter.variable != "t_return_c":
            alike.setdefault((meter.element, meter.variable in _FLOWS), []).append(name)
    told = {
        t.key[1]
        for t in log.tracks
        if t.key[2] in _FLOWS and t.name not in lost and t.last_s > at_s - FLUSH_S
    }
    if all(name in told for kind in CUSTOMER_KINDS for name in scenario.names(kind)):
        alike = {
            key: own for key, own in alike.items() if scenario.meters[own[0]].variable not in _FLOWS
        }
    if blind := [name for names in alike.values() if lost.issuperset(names) for name in names]:
        return f"without {listed(blind)} the state of the network is not known"
    return None if now.last_hour["source", "m_kg_s"].any() else "no plant sends any water"


def no_gain(advised: Mapping[str, float], ruled: Mapping[str, float], currency: str) -> str | None:
    more = advised["cost_overall"] - ruled["cost_overall"]
    if more > ROUNDING * abs(ruled["cost_overall"]):
        return f"the best plan that was found is expected to cost {more:,.2f} {currency} more"
    return None
