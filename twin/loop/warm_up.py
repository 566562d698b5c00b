"""The hours before a run's start, in which the plant leaves its settled state."""

import logging
from datetime import UTC, timedelta
from typing import Any

from scenarios.arrays import Array
from scenarios.auction import without_auctions
from scenarios.readers.spelling import listed
from scenarios.schema import Scenario
from simulators.adapters import handed_over
from simulators.engine.engine import Engine
from simulators.engine.plant import Plant
from twin.loop.outbox import Outbox
from twin.loop.sensors import Sensors

log = logging.getLogger(__name__)


def at_start(scenario: Scenario, engine: Engine | None = None) -> tuple[Plant, Array]:
    """The plant at the run's time 0, and the samples that the first plan gets."""
    hours, sensors = scenario.warm_up_hours, Sensors(scenario)
    if not hours:
        plant = Plant.settled(scenario, engine)
        return plant, sensors.samples(plant.read())[None]
    start = scenario.start.astimezone(UTC) - timedelta(hours=hours)
    series = scenario.series.items()
    if late := [name for name, item in series if len(item.values) > 1 and item.start > start]:
        log.warning(
            "warning: warm_up_hours reaches back before the first value of %s, which is held "
            "until then. For a true warm-up, give longer series or a later `start`.",
            listed(late),
        )
    before = Plant.settled(without_auctions(scenario).model_copy(update={"start": start}))
    samples = before.advance(3600 * hours // before.step_s, read=sensors.places(before.engine))
    plant = Plant(scenario, engine)
    plant.state.numbers[:] = before.state.numbers
    plant.open_accounts()
    return plant, samples


def warmed_up(scenario: Scenario) -> dict[str, Any]:
    """The same as a checkpoint. The last sample reaches the controller with the readings."""
    plant, samples = at_start(scenario)
    readings, states = handed_over(plant)
    controller = {"controller": None, "samples": samples[:-1].tolist()}
    states["controller"] = controller | Outbox(scenario, 0).save_state()
    return {"time_s": 0, "readings": readings, "states": states}
