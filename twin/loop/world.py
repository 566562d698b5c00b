"""Wires the four simulators and the recorder into a mosaik world, and runs it."""

import asyncio
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import Any

from mosaik import AsyncWorld

from controllers.plugins.user import Recipe
from scenarios.schema import Scenario
from simulators.adapters import Adapter, BuildingSimulator, GridSimulator, HeatSimulator
from simulators.engine.places import PLANTS
from twin.errors import RunError
from twin.loop.controller import ControllerSimulator
from twin.loop.processes import SimulatorProcess
from twin.loop.recorder import Recorder, RecorderSimulator

SIMULATORS: dict[str, type[Adapter]] = {
    "controller": ControllerSimulator,
    "heat": HeatSimulator,
    "buildings": BuildingSimulator,
    "grid": GridSimulator,
}


def simulate(
    scenario: Scenario, recipe: Recipe, recorder: Recorder, *, pace: float | None, processes: bool
) -> None:
    """Run from where the recorder stands to the scenario's end."""
    common = {
        "scenario": scenario,
        "begin_s": recorder.time_s,
        "save_every_s": recorder.save_every_s,
    }
    parameters = {name: common | {"state": recorder.states.get(name)} for name in SIMULATORS}
    parameters["controller"] |= {"controller": recipe, "pace": pace}
    with ExitStack() as stack:
        if processes:
            hosts = [SimulatorProcess(name) for name in SIMULATORS]
            for host in hosts:
                stack.callback(host.stop)
            for host in hosts:
                host.send(SIMULATORS[host.name], parameters[host.name])
            config = {host.name: {"connect": host.address()} for host in hosts}
            nothing: dict[str, Any] = {name: {} for name in SIMULATORS}
            _complete(lambda: _watch(_run_world(scenario, config, nothing, recorder), hosts))
        else:
            config = {name: _in_process(simulator) for name, simulator in SIMULATORS.items()}
            _complete(lambda: _run_world(scenario, config, parameters, recorder))
    # mosaik returns as if all were well after some failures.
    if recorder.time_s != 3600 * scenario.hours:
        raise RunError(f"the simulation stopped after {recorder.time_s / 3600:g} hours")


def _in_process(simulator: type) -> dict[str, str]:
    return {"python": f"{simulator.__module__}:{simulator.__name__}"}


async def _run_world(
    scenario: Scenario, config: dict[str, Any], parameters: dict[str, Any], recorder: Recorder
) -> None:
    step_s = scenario.steps.network_s
    config = config | {"recorder": _in_process(RecorderSimulator)}
    world = AsyncWorld(config, {"start_timeout": 3600}, time_resolution=step_s, cache=False)
    try:
        entities = {}
        for name, simulator in SIMULATORS.items():
            factory = await world.start(name, name, **parameters[name])
            entities[name] = await getattr(factory, simulator.model)()
        factory = await world.start("recorder", "recorder", recorder=recorder)
        _connect(world, entities, await factory.Recorder(), recorder.readings)
        await world.run(until=(3600 * scenario.hours - recorder.time_s) // step_s)
    finally:
        with suppress(OSError, TimeoutError):  # a dead simulator cannot say goodbye
            await asyncio.wait_for(world.shutdown(), timeout=2)


def _connect(world: AsyncWorld, entities: dict[str, Any], sink: Any, last: dict[str, Any]) -> None:
    def feed_back(plant: str, receiver: Any) -> None:
        before = {"readings": last[plant]}
        link = ("readings", plant)
        world.connect(entities[plant], receiver, link, time_shifted=True, initial_data=before)

    controller, heat = entities["controller"], entities["heat"]
    world.connect(controller, heat, "setpoints")
    world.connect(controller, entities["grid"], "setpoints")
    world.connect(heat, entities["buildings"], ("readings", "heat"))
    world.connect(heat, entities["grid"], ("readings", "heat"))
    feed_back("buildings", heat)
    feed_back("grid", heat)
    for plant in PLANTS:
        feed_back(plant, controller)
    for name, entity in entities.items():
        world.connect(entity, sink, *SIMULATORS[name].outputs, "state")


async def _watch(work: Coroutine[Any, Any, None], hosts: Sequence[SimulatorProcess]) -> None:
    """Fail with the cause as soon as a process dies."""
    task = asyncio.create_task(work)
    while not task.done():
        await asyncio.wait([task], timeout=0.2)
        if task.done() and task.exception():
            await asyncio.sleep(0.2)  # a socket closes just before its process is gone
        for host in hosts:
            host.check()
    task.result()


def _complete(work: Callable[[], Coroutine[Any, Any, None]]) -> None:
    """Run to the end in an event loop of our own, so that Ctrl-C acts at once."""
    loop = asyncio.new_event_loop()
    # After a failure mosaik abandons tasks that hold the same error; it is raised once, below.
    loop.set_exception_handler(lambda *_: None)
    task = loop.create_task(work())

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.get_loop().run_until_complete(task)

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        # Jupyter's loop has this thread.
        with ThreadPoolExecutor(1) as thread:
            try:
                return thread.submit(run).result()
            finally:
                with suppress(RuntimeError):  # the loop has closed, unless we were interrupted
                    loop.call_soon_threadsafe(task.cancel)
    run()
