"""Runs tasks on Dask: on local workers, or on an existing cluster."""

import logging
import os
import signal
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, Worker, WorkerPlugin, as_completed

from scenarios.errors import InputError
from simulators.compiling import compile_engine
from twin.errors import RunError
from twin.studies.worker import Outcome, Task, perform

log = logging.getLogger(__name__)

CONNECT_TIMEOUT_S = 10
# Dask's nannies see to OpenMP, OpenBLAS and MKL.
_ONE_THREAD = {"VECLIB_MAXIMUM_THREADS": "1"}
_LOCAL_SETTINGS = {
    # Dask would otherwise retire a worker for good that it finds in the middle of a restart.
    "distributed.deploy.lost-worker-timeout": "365 days",
    "distributed.scheduler.allowed-failures": 1,
    "distributed.scheduler.worker-ttl": None,  # a long solve may keep a worker from its heartbeat
    "distributed.worker.daemon": False,  # a user's controller may start processes
    "distributed.worker.profile.enabled": False,
}


@contextmanager
def connected(scheduler: str | None, workers: int | None, tasks: int) -> Iterator[Client]:
    with ExitStack() as stack:
        if scheduler is None:
            compile_engine()
            cluster = stack.enter_context(_local_cluster(min(workers or CPU_COUNT, tasks)))
            yield stack.enter_context(Client(cluster, set_as_default=False))
            return
        try:
            client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {scheduler}: no Dask scheduler answers ({error}). "
                "Give the address that `dask scheduler` printed, as in tcp://127.0.0.1:8786"
            ) from error
        stack.enter_context(client)
        if not client.nthreads():
            log.warning("The scheduler has no workers yet; waiting for them.")
        yield client


def outcomes(client: Client, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Outcome]]:
    """Each task's outcome as it finishes. Dask repeats the tasks of a worker that dies."""
    suspects = []
    for key, outcome in _attempt(client, tasks):
        if outcome is None:
            suspects.append(key)
        else:
            yield key, outcome
    # Dask also blames the runs that only waited on a worker that another run killed.
    for suspect in suspects:
        for key, outcome in _attempt(client, {suspect: tasks[suspect]}):
            died = "every worker that tried this run died: it crashes, or runs out of memory"
            yield key, outcome or Outcome(error=died)


def _attempt(client: Client, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Outcome | None]]:
    """None stands for a task that Dask gave up after too many of its workers died."""
    futures = client.map(perform, list(tasks.values()), pure=False)
    keys = dict(zip(futures, tasks, strict=True))
    for future in as_completed(futures, loop=client.loop):
        try:
            yield keys[future], future.result()
        except KilledWorker:
            yield keys[future], None
        except (CancelledError, OSError) as error:
            raise RunError(f"the connection to the scheduler was lost: {error}") from error
        except Exception as error:
            raise RunError(
                f"the cluster cannot run twin ({type(error).__name__}: {error}). "
                "Install the same version on its scheduler and on every worker."
            ) from error
        future.release()


class _StayInBackground(WorkerPlugin):
    """Standard output and Ctrl-C belong to the study, which stops its workers itself."""

    def setup(self, worker: Worker) -> None:
        os.dup2(2, 1)
        signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _local_cluster(workers: int) -> Iterator[LocalCluster]:
    with (
        dask.config.set(_LOCAL_SETTINGS),
        _own_environment(),
        _script_hidden(),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=None,
            silence_logs=logging.CRITICAL,
            plugins=[_StayInBackground()],
        ) as cluster,
    ):
        yield cluster


@contextmanager
def _own_environment() -> Iterator[None]:
    """Workers inherit their thread limits from this process, which must not keep them."""
    before = dict(os.environ)
    os.environ.update(_ONE_THREAD)
    try:
        yield
    finally:
        for name in set(os.environ) - set(before):
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _script_hidden() -> Iterator[None]:
    """Keep new workers from running the user's script again, and with it the study.

    They do not need it: controllers that it defines reach them by value.
    """
    main = vars(sys.modules["__main__"])
    hidden: dict[str, object] = {
        name: main[name] for name in ("__file__", "__spec__") if name in main
    }
    main.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        main.update(hidden)
