"""Runs weeks on the workers, and keeps each in the appraisal's folder."""

import hashlib
import pickle
import zlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

import twin
from controllers.plugins.fingerprint import own_code
from scenarios.schema import CUSTOMER_KINDS, Scenario
from simulators.engine import step
from simulators.engine.model import unit_table
from twin.appraisal.weeks import Weeks
from twin.controllers import controller
from twin.errors import RunError
from twin.loop.simulation import Simulation
from twin.progress import progress_bar
from twin.studies.design import fingerprint
from twin.studies.folder import OutcomeFolder
from twin.studies.worker import Outcome

Label = TypeVar("Label", bound=Hashable)

LEAD_IN_H = 24  # under the same controller, so that stores and units are as it would have them
LESSER_PLANTS = 0.3  # their part of the demand, as the lead-in begins
PIPE_SWING = "pipe_swing_mwh"  # summed over the days: the most heat in the pipes less the least
_ON = "{} is on at the {}"


@dataclass(frozen=True, eq=False)
class Case:
    """With no controller it is under local control."""

    scenario: Scenario
    controller: str | None

    @cached_property
    def shipped(self) -> bytes:
        return zlib.compress(pickle.dumps(self._bare))

    @cached_property
    def fingerprint(self) -> str:
        scenario = self._bare
        return repr([fingerprint(scenario), scenario.seed, scenario.forecast, self.controller])

    @cached_property
    def _bare(self) -> Scenario:
        """Without what no week depends on."""
        prices = self.scenario.prices.model_copy(update={"interest_rate": 0.0})
        unused = {"options": {}, "meters": {}, "hours": 1, "name": "", "prices": prices}
        return self.scenario.model_copy(update=unused)


@dataclass(frozen=True)
class WeekTask:
    scenario: bytes
    controller: str | None
    number: int
    begin: datetime
    hours: int
    version: str

    def outcome(self) -> Outcome:
        """Each week meets forecast errors of its own, and the same under every controller."""
        scenario, lead_in_h = (
            pickle.loads(zlib.decompress(self.scenario)),
            LEAD_IN_H * bool(self.number),
        )
        period = {"start": self.begin - timedelta(hours=lead_in_h), "hours": lead_in_h + self.hours}
        sim = Simulation(scenario.model_copy(update=period | {"seed": scenario.seed + self.number}))
        if self.number and len(scenario.names("source")) > 1:
            _settle_with_every_plant(sim)
        planner = controller(self.controller, sim.system) if self.controller else None
        plant = sim._plant  # for what no sensor reads

        def go_on(hours: int) -> Iterator[float]:
            """The heat in the pipes, at each plan."""
            until = sim.time + timedelta(hours=hours)
            while sim.time < until:
                plan = planner.plan(sim.measurements(), sim.forecast()) if planner else None
                left_h = (until - sim.time).total_seconds() / 3600
                is_cut = not plan or 3600 * left_h < scenario.steps.controller_s
                sim.advance(plan, hours=left_h if is_cut else None)
                yield plant.state.heat.pairs.stored_mwh.sum()

        def switches(when: str) -> dict[str, float]:
            heat, engine = plant.state.heat, plant.engine
            is_on = heat.units.on[engine.model.heat.specs.can_switch]
            names = (name for name in unit_table(scenario) if name in scenario.commitments)
            return {
                _ON.format(name, when): float(on) for name, on in zip(names, is_on, strict=True)
            }

        [*go_on(lead_in_h)]
        before, figures = sim.kpis, switches("start")
        days = np.diff([*range(0, self.hours, 24), self.hours]).tolist()
        figures[PIPE_SWING] = float(sum(np.ptp([*go_on(hours)]) for hours in days))
        kpis = {key: value - before[key] for key, value in sim.kpis.items() if "peak" not in key}
        return Outcome(kpis | figures | switches("end"))


def _settle_with_every_plant(sim: Simulation) -> None:
    """Settled by merit order, an idle plant's pipes would be as cold as if it had never run."""
    plant, system, layout = sim._plant, sim.system.rated(), sim._plant.engine.layout
    drawn_mw = sum(plant.read()[kind, "q_mw"].sum() for kind in CUSTOMER_KINDS)
    others = set(layout.sources) - {layout.sources[layout.main_source]}
    units = {name: unit for name, unit in system.heat_units.items() if unit.node in others}
    share_mw = LESSER_PLANTS * drawn_mw / max(len(units), 1)
    q_mw = {name: np.array([min(share_mw, unit.q_max_mw)]) for name, unit in units.items()}
    plant.stay(step.HEAT | step.GRID | step.SETTLING, plant.engine.controls(1, {"q_mw": q_mw}))
    plant.open_accounts()
    sim._samples = [sim._stepper.sensors.samples(plant.read())[None]]


class Runner:
    def __init__(
        self,
        weeks: Weeks,
        folder: OutcomeFolder,
        connect: Callable[[], Any],
        show: Callable[..., None],
    ) -> None:
        self.weeks, self._folder, self._connect, self._show = weeks, folder, connect, show
        self._known: dict[str, Outcome] = {}
        self.done = 0
        """Weeks that were run, and not taken from the folder."""

    @property
    def needed(self) -> int:
        return len(self._known)

    def fallbacks(self) -> int:
        return int(sum(outcome.kpis["fallbacks"] for outcome in self._known.values()))

    def run(
        self, cases: Mapping[Label, Case], only: list[int] | None = None
    ) -> dict[Label, pd.DataFrame]:
        """By case: [week, KPI], with `money` and `penalties`, which sum to the overall cost."""
        from twin.studies import cluster

        chosen, hours = only or self.weeks.run, np.diff(self.weeks.edges_h).tolist()
        keys, tasks, labels = {}, {}, {}
        for label, case in cases.items():
            for week in chosen:
                own = case.controller, week, self.weeks.begin(week), hours[week], twin.__version__
                described = repr([case.fingerprint, own_code(), *map(str, own)])
                keys[label, week] = key = hashlib.sha256(described.encode()).hexdigest()[:20]
                if stored := self._known.get(key) or self._folder.completed(key):
                    self._known[key] = stored
                else:
                    tasks[key], labels[key] = WeekTask(case.shipped, *own), label
        total = len(self._known) + len(tasks)
        self._show(len(self._known), total)
        for key, outcome in cluster.outcomes(self._connect(), tasks) if tasks else ():
            if outcome.error:
                begin = f"{tasks[key].begin:%Y-%m-%d}"
                raise RunError(f"the week from {begin} failed for {labels[key]}: {outcome.error}")
            self._folder.keep(key, outcome)
            self._known[key], self.done = outcome, self.done + 1
            self._show(len(self._known), total)
        return {
            label: _table(case.scenario, {week: self._known[keys[label, week]] for week in chosen})
            for label, case in cases.items()
        }


@contextmanager
def runner(
    weeks: Weeks, folder: OutcomeFolder, workers: int | None, scheduler: str | None, progress: bool
) -> Iterator[Runner]:
    """The workers start when the first week needs them."""
    from twin.studies import cluster

    with ExitStack() as stack:
        connect = cache(lambda: stack.enter_context(cluster.connected(scheduler, workers, 10**6)))
        yield Runner(
            weeks, folder, connect, stack.enter_context(progress_bar(1, "weeks", progress))
        )


def money(kpis: pd.DataFrame) -> pd.Series:
    """What is paid, with what is left in store. The rest of the overall cost is penalties."""
    paid = kpis["cost_total"] - kpis["cost_curtailment"] - kpis["cost_imbalance"]
    return paid + kpis["cost_stored_heat"] + kpis["cost_stored_electricity"]


def _table(scenario: Scenario, outcomes: Mapping[int, Outcome]) -> pd.DataFrame:
    table = pd.DataFrame([outcome.kpis for outcome in outcomes.values()], list(outcomes))
    paid = money(table)
    penalties = table["cost_overall"] - paid
    # A unit that one week leaves off and the next finds on has started at the seam.
    for name, rule in scenario.commitments.items():
        was_on = table[_ON.format(name, "end")].reindex(table.index - 1).to_numpy()
        paid += rule.start_cost * (table[_ON.format(name, "start")] > was_on)
    return table.assign(money=paid, penalties=penalties)
