"""The one judge of meters, for `twin check`, replay, fit and advice."""

from dataclasses import dataclass

import numpy as np

from scenarios.meter_samples import HOUR_S
from scenarios.schema import Scenario
from twin.meters.drive import Drive
from twin.meters.findings import Finding
from twin.meters.judging import balances, own_past
from twin.meters.judging.clocks import with_clocks_set
from twin.meters.judging.departures import departures
from twin.meters.judging.modelled import TRAVEL_S, Modelled
from twin.meters.log import Log
from twin.meters.period import stepped

STEP_S = 900
ACQUITTAL = 0.6  # a jump was real if believing it leaves this part of the thermometers' miss


@dataclass(frozen=True)
class Judgement:
    log: Log  # without the suspect samples, and with its clocks set
    findings: list[Finding]
    modelled: Modelled | None  # before the model's own findings were left out


def judge(scenario: Scenario, log: Log, with_model: bool = True) -> Judgement:
    """The plainer checks go first, and each later one sees only what they have left."""
    hours = int(np.ceil(np.ptp(log.period) / HOUR_S))
    scenario = stepped(scenario, log.period[0], hours, max(scenario.steps.network_s, STEP_S))
    drive, findings = Drive(scenario, log), list[Finding]()

    def without(found: list[Finding]) -> Drive:
        return Drive(scenario, drive.log.without(found)) if found else drive

    findings += own_past.lapses(drive)
    for check in (
        balances.swaps,
        own_past.jumps,
        balances.excesses,
        balances.heat_balances,
        balances.water_balance,
    ):
        found = [*check(drive)]
        if found and with_model and check is own_past.jumps:
            found = _not_acquitted(found, Modelled(drive), Modelled(without(found)))
        drive, findings = without(found), findings + found
    if not with_model:
        return Judgement(drive.log, findings, None)
    modelled = Modelled(drive)
    if moved := dict(with_clocks_set(modelled)):
        modelled = Modelled(Drive(scenario, drive.log.with_tracks(moved.values())))
    found = departures(modelled)
    return Judgement(modelled.drive.log.without(found), [*findings, *moved, *found], modelled)


def _not_acquitted(jumps: list[Finding], believing: Modelled, doubting: Modelled) -> list[Finding]:
    def is_real(jump: Finding) -> bool:
        span = jump.span[0], jump.span[1] + TRAVEL_S
        believed_k, doubted_k = (sum(own.misses_k(span).values()) for own in (believing, doubting))
        return believed_k + 1.0 < ACQUITTAL * doubted_k

    return [jump for jump in jumps if not is_real(jump)]
