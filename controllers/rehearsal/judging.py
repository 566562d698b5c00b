"""Plays the candidates, and finds the one with the least overall cost."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from controllers.interface import Plan
from controllers.rehearsal.repairs import held, repairs
from controllers.rehearsal.scripts import Script, at_times
from controllers.rehearsal.stand_in import Played, StandIn
from scenarios.schema import System

AS_PLANNED, IN_FORCE, RULE = "as planned", "the plan in force", "the rule"
BREACHES = {
    "cost_temperature_excursion": "water outside its limits",
    "cost_unserved_heat": "unmet heat",
    "cost_discomfort": "discomfort",
    "cost_imbalance": "shed or dumped power",
    "cost_reserve_shortfall": "missing reserve",
}
# Of the horizon's fuel, or of its heat's value. Costs that differ by less are equal.
TIE = 1e-3
HANDOVER_HOURS = (0, 2, 5, 11)  # after the next plan is due


@dataclass(frozen=True)
class Trial:
    name: str  # of what it sends now
    played: Played
    cost: float


class Judge:
    """Of the candidates of one time. The plant follows `told` until `begin`, whatever is chosen."""

    def __init__(
        self,
        system: System,
        stand_in: StandIn,
        rule: Plan,
        told: Script | None,
        begin: pd.Timestamp,
        due: pd.Timestamp,
        runs_on: Collection[str],
        is_congested: bool,
    ) -> None:
        """`runs_on` are the units that should run when the horizon ends, or else start again."""
        self._system, self._stand_in, self._rule_plan = system, stand_in, rule
        self._told, self._begin, self._due, self._runs_on = told, begin, due, runs_on
        self._is_congested = is_congested
        self._rule, self._trials = Script.of(rule), list[Trial]()
        self.rule, *_ = self._try({RULE: self._rule} | ({IN_FORCE: told} if told else {}))
        sums = self.rule.played.sums
        heat_value = max(system.prices.stored_heat_per_mwh, 1.0) * sums["heat_produced_mwh"][-1]
        self.tie = TIE * max(heat_value, sums["cost_generation"][-1])

    def hear(self, plan: Plan, name: str = AS_PLANNED) -> Trial:
        """Later plans will keep its temperatures, which its heat alone would let drift."""
        return self._try({name: Script.of(plan).then(self._due, Script.of(held(plan)))})[0]

    def hear_repairs(self, plan: Plan, cold: Collection[str]) -> None:
        """The best of them may also follow the plan's first period, and the rule may follow either.

        That stands for the later plans, which will mend what this one has wrong further on.
        """
        mended = repairs(self._system, plan, at_times(self._rule_plan, plan.time), cold)
        scripts = {name: Script.of(own) for name, own in mended.items()}
        best = min(self._try(scripts), key=lambda trial: trial.cost).name
        own, more = (
            Script.of(plan).then(self._due, Script.of(held(plan))),
            list[tuple[str, Script]](),
        )
        for name, head in ((AS_PLANNED, own), (best, scripts[best])):
            times = (self._due + pd.Timedelta(hours=hours) for hours in HANDOVER_HOURS)
            more += [(name, head.then(time, self._rule)) for time in times]
        self._try([(AS_PLANNED, own.then(self._due, scripts[best])), *more])

    def best(self) -> Trial:
        """A plan that is followed blind for a day drifts, where the next plans would correct it.

        So its later breaches are forgiven if its first period has a sequel that is sound, and
        no dearer than the rule. Where lines bind, which the copy lacks, that alone decides.
        """
        best = min(self._trials, key=lambda trial: trial.cost)
        if not (own := [trial for trial in self._trials if trial.name == AS_PLANNED]):
            return best
        sequel, promised = min(own, key=lambda trial: trial.cost), np.inf
        if self.fault(sequel) is None and sequel.cost <= self.rule.cost + self.tie:
            forgiven = own[0].cost - sum(self._beyond_rule(own[0]).values())
            promised = -np.inf if self._is_congested else forgiven
        return sequel if min(sequel.cost, promised) <= best.cost + self.tie else best

    def fault(self, trial: Trial) -> str | None:
        """The breach on which it spends most beyond what the rule does."""
        beyond = self._beyond_rule(trial)
        worst = max(beyond, key=beyond.__getitem__)
        return worst if beyond[worst] > self.tie else None

    def _beyond_rule(self, trial: Trial) -> dict[str, float]:
        ours, rule = trial.played.sums, self.rule.played.sums
        return {text: max(ours[key][-1] - rule[key][-1], 0.0) for key, text in BREACHES.items()}

    def _try(self, candidates: Mapping[str, Script] | list[tuple[str, Script]]) -> list[Trial]:
        names, scripts = zip(
            *(candidates.items() if isinstance(candidates, Mapping) else candidates), strict=True
        )
        told = self._told or Script.of(Plan(time=pd.DatetimeIndex([self._stand_in.now])))
        scripts = tuple(told.then(self._begin, script) for script in scripts)
        by_script = self._stand_in.play(scripts, self._rule, self._due)
        trials = [
            Trial(name, draws[0], float(np.mean([self._cost(played) for played in draws])))
            for name, draws in zip(names, by_script, strict=True)
        ]
        self._trials += trials
        return trials

    def _cost(self, played: Played) -> float:
        """Heat in store at the end is part of the overall cost."""
        stopped = (name for name in self._runs_on if not played.is_on[name])
        restarts = sum(self._system.commitments[name].start_cost for name in stopped)
        return float(played.sums["cost_overall"][-1]) + restarts
