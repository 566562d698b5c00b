"""Many steps, of one state or of many."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from scenarios.arrays import Array, Indices
from simulators.compiling.records import Matrix
from simulators.engine.conditions import Conditions
from simulators.engine.engine import NOTHING, Engine
from simulators.engine.rare_events import StoppedStep
from simulators.engine.state import State
from simulators.engine.step import WHOLE, Table, step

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
    tables, networks = (conditions.table, controls, readings), conditions.networks
    for k, end in pairwise([*networks, conditions.steps]):
        factors, own, left = networks[k].factors, engine.with_shut(networks[k].shut_pipes), stages
        while k < end:
            k, stopped = step(own.model, state, factors, *tables, k, end, left, stages)
            if stopped:
                left = StoppedStep(own, state, factors, stages).see_through(stopped)
    return readings.values


def rollout(
    engine: Engine,
    states: Sequence[State],
    controls: Sequence[Table],
    conditions: Sequence[Conditions],
    read: Indices = NOTHING.places,
) -> Outcomes:
    """Moves each state under its own controls and conditions, side by side."""
    before = np.array([engine.cost_overall(state) for state in states])
    jobs = zip(states, controls, conditions, strict=True)
    readings = side_by_side(lambda job: advance(engine, *job, read), jobs)
    return Outcomes(np.array([engine.cost_overall(state) for state in states]) - before, readings)


def side_by_side(work: Callable[[Job], Done], jobs: Iterable[Job]) -> list[Done]:
    """In a thread for each core: compiled code does not hold Python's lock."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    waiting, done = deque(enumerate(jobs)), {}

    def take_jobs() -> None:
        while True:
            try:
                at, job = waiting.popleft()
            except IndexError:
                return
            done[at] = work(job)

    with ThreadPoolExecutor(cores) as pool:
        helpers = min(cores or 1, len(waiting)) - 1
        futures = [pool.submit(copy_context().run, take_jobs) for _ in range(helpers)]
        try:
            take_jobs()
        finally:
            waiting.clear()
    for future in futures:
        future.result()
    return [done[at] for at in range(len(done))]
