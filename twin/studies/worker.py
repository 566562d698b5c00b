"""What a worker does: one run, from bytes to figures, with no file shared."""

import logging
import pickle
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol

import twin
from controllers.plugins.user import describe


@dataclass(frozen=True)
class Outcome:
    kpis: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    warnings: list[str] = field(default_factory=list)  # of setpoints that may have been misread


class Task(Protocol):
    @property
    def version(self) -> str: ...

    def outcome(self) -> Outcome: ...


@dataclass(frozen=True)
class RunTask:
    scenario: bytes
    recipe: bytes
    error_scale: float
    seed: int
    version: str

    def outcome(self) -> Outcome:
        scenario = pickle.loads(zlib.decompress(self.scenario))
        forecast = scenario.forecast.model_copy(update={"error_scale": self.error_scale})
        scenario = scenario.model_copy(update={"forecast": forecast, "seed": self.seed})
        with _warnings_about_plans() as warnings:
            kpis = dict(twin.run(scenario, pickle.loads(self.recipe)).kpis)
        # Another thread's run may have warned.
        is_own = kpis["ignored_setpoints"] or kpis["doubtful_setpoints"]
        return Outcome(kpis, warnings=warnings if is_own else [])


def perform(task: Task) -> Outcome:
    """Never raises: whatever a user's controller does fails its own run only."""
    if task.version != twin.__version__:
        return Outcome(error=f"the worker has twin {twin.__version__}; install {task.version}")
    logging.getLogger("twin").setLevel(logging.ERROR)  # the study has shown the warnings once
    try:
        return task.outcome()
    except (twin.RunError, twin.InputError) as error:
        return Outcome(error=str(error))
    except (Exception, SystemExit) as error:
        return Outcome(error=describe(error))


@contextmanager
def _warnings_about_plans() -> Iterator[list[str]]:
    found: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        found.append(record.getMessage().removeprefix("warning: "))
        return False

    log = logging.getLogger("twin.loop.plans")
    log.setLevel(logging.WARNING)
    log.addFilter(keep)
    try:
        yield found
    finally:
        log.removeFilter(keep)
