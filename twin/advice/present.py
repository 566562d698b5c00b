"""The state of the plant now, from a replay of its last two days."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Array
from scenarios.readers.spelling import listed
from scenarios.schema import CUSTOMER_KINDS, HEAT_UNIT_KINDS, Scenario
from simulators.engine.plant import Plant
from simulators.signals import Readings, Saved
from twin.loop.sensors import Sensors
from twin.meters.drive import Drive
from twin.meters.log import Log
from twin.meters.network import DrivenNetwork
from twin.replays.readings import DrivenPlants

ESTIMATED_HOURS = 48


@dataclass(frozen=True)
class Present:
    samples: Array  # of each step, as if every sensor of a run were there
    settled: Array  # before the first step, with the pipes as the weather curve has them
    last_hour: Readings  # [step, element]
    pipes: Saved
    warnings: list[str]


def present(past: Scenario, ahead: Scenario, log: Log) -> Present:
    """Both scenarios span the hours up to now. The controller is told the series of `ahead`."""
    drive = Drive(past, log)
    network, sensors = DrivenNetwork(drive, t_node_c=_metered_supply_c(drive)), Sensors(ahead)
    days = [
        plants["heat"] | plants["buildings"] | plants["grid"]
        for _, plants, _ in DrivenPlants(network).days()
    ]
    readings = {key: np.vstack([day[key] for day in days]) for key in days[0]}
    # An unmetered room is at its thermostat's setting, or else at least within its band.
    is_self_acting = np.array([past.is_self_acting(name) for name in past.buildings], dtype=bool)
    is_held = is_self_acting | ~np.isnan(drive.table("building", "t_room_c"))
    held_c = drive.substations.t_room_c[:, : len(is_self_acting)]
    free_c = np.clip(*(readings["building", key] for key in ("t_room_c", "t_min_c", "t_max_c")))
    readings["building", "t_room_c"] = np.where(is_held, held_c, free_c)
    rooms = {key: values[0] for key, values in readings.items() if key[0] == "building"}
    return Present(
        samples=sensors.samples(readings),
        settled=sensors.samples(Plant.settled(ahead).read() | rooms),
        last_hour={key: values[-3600 // drive.step_s :] for key, values in readings.items()},
        pipes=network.plant.state.heat.contents.saved(),
        warnings=[*drive.warnings, *_unknown_states(drive)],
    )


def _metered_supply_c(drive: Drive) -> Array:
    """[step, node]. A substation's thermometer counts while water passes it."""
    t_node_c, layout = drive.table("heat_node", "t_supply_c"), drive.layout
    read_c = np.hstack([drive.table(kind, "t_supply_c") for kind in CUSTOMER_KINDS])
    known, customers = drive.substations, slice(read_c.shape[1])
    is_shut = (known.m_kg_s == 0) | (known.q_mw == 0)
    for node, own_c in zip(
        layout.substation_node, np.where(is_shut[:, customers], np.nan, read_c).T, strict=False
    ):
        t_node_c[:, node] = np.where(np.isnan(t_node_c[:, node]), own_c, t_node_c[:, node])
    t_node_c[:, layout.source_node] = np.nan
    return t_node_c


def _unknown_states(drive: Drive) -> list[str]:
    """What a plan rests on and no meter shows."""
    scenario, warnings = drive.scenario, []
    level_mwh = drive.table("tank", "stored_mwh")[-1]
    if tanks := [
        name for name, mwh in zip(scenario.tanks, level_mwh, strict=True) if np.isnan(mwh)
    ]:
        warnings.append(
            f"no meter gives stored_mwh of the tank {listed(tanks)} now, so its level is a guess, "
            "from its last reading or its `start_fraction`. Add one before acting on its plan."
        )
    unseen = [
        name
        for kind in HEAT_UNIT_KINDS
        for name in scenario.names(kind, "on")
        if not (drive.log.track(kind, name, "on") or drive.log.track(kind, name, "q_mw"))
    ]
    if unseen:
        warnings.append(f"no meter tells whether {listed(unseen)} is on, so the merit order does.")
    return warnings
