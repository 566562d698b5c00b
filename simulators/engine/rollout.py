"""Many steps, of one state or of many."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import NamedTuple, TypeVar

import numpy as np

from scenarios.arrays import Array, Indices
from simulators.compiling.records import Matrix, by_name
from simulators.engine.conditions import Conditions
from simulators.engine.engine import NOTHING, Engine
from simulators.engine.rare_events import StoppedStep
from simulators.engine.state import State
from simulators.engine.step import WHOLE, Table, step
from simulators.laws.costs import costs

Job = TypeVar("Job")
Done = TypeVar("Done")


class Outcomes(NamedTuple):
    cost_overall: Array  # by state, of these steps alone
    readings: list[Matrix]  # by state, [step, place]


def advance(
    engine: Engine,
    state: State,
    controls: Table,
    conditions: Conditions,
    read: Indices = NOTHING.places,
    stages: int = WHOLE,
) -> Matrix:
    """Moves the state through the conditions' steps. Returns the readings [step, place]."""
    readings = Table(read, np.empty((conditions.steps, len(read))))
    tables, grids = (conditions.table, controls, readings), conditions.grids
    for (k, factors), end in zip(grids.items(), [*grids, conditions.steps][1:], strict=True):
        left = stages
        while k < end:
            k, stopped = step(engine.model, state, factors, *tables, k, end, left, stages)
            if stopped:
                left = StoppedStep(engine, state, factors, stages).see_through(stopped)
    return readings.values


def rollout(
    engine: Engine,
    states: Sequence[State],
    controls: Sequence[Table],
    conditions: Sequence[Conditions],
    read: Indices = NOTHING.places,
) -> Outcomes:
    """Moves each state under its own controls and conditions, side by side."""

    def cost(state: State) -> float:
        return costs(engine.system, by_name(state.totals))["cost_overall"]

    before = np.array([cost(state) for state in states])
    jobs = zip(states, controls, conditions, strict=True)
    readings = side_by_side(lambda job: advance(engine, *job, read), jobs)
    return Outcomes(np.array([cost(state) for state in states]) - before, readings)


def side_by_side(work: Callable[[Job], Done], jobs: Iterable[Job]) -> list[Done]:
    """In a thread for each core: compiled code does not hold Python's lock."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(cores)
    try:
        futures = [pool.submit(copy_context().run, work, job) for job in jobs]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
