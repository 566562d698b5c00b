"""What drives the network in each step: the meters of sources and substations, and where they
are silent the stated demand."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.meter_samples import HOUR_S
from scenarios.readers.spelling import quoted
from scenarios.readers.times.intervals import interval_means
from scenarios.schema import CUSTOMER_KINDS, OUTDOOR, SUBSTATION_KINDS, Scenario
from scenarios.timeline import Timeline
from simulators.engine.plant import Plant
from simulators.engine.step import AS_CALLED, ROOMS
from simulators.heat.layout import heat_layout
from simulators.heat.metered import LEAST_LIFT_K
from simulators.laws.valve import by_substation
from simulators.laws.weather_curve import weather_curve_c
from twin.meters.log import Log, Track

_MINOR_SHARE = 0.05  # of the flow; the temperature of less hardly matters
_USUAL_RETURN_C = 45.0
_UNSTATED_MW = 1e-6  # only its proportions count


class Drive:
    """Arrays are [step, source] or [step, substation], with NaN for what is not known.

    The scenario's `start`, `hours` and `steps.network_s` give the steps.
    """

    def __init__(self, scenario: Scenario, log: Log) -> None:
        self.scenario, self.log, self.layout = scenario, log, heat_layout(scenario)
        self.step_s = step_s = scenario.steps.network_s
        self.steps = 3600 * scenario.hours // step_s
        since_s = step_s * np.arange(self.steps + 1.0)
        self.edges_s = scenario.start.timestamp() + since_s
        self.warnings: list[str] = []
        self._specific_heat = scenario.heat.water.specific_heat_j_kgk / 1e6

        self.series = {name: s.means(since_s) for name, s in Timeline(scenario).signals.items()}
        self.t_outdoor_c = self.series.get(OUTDOOR, np.full(self.steps, -273.15))
        self.t_ground_c = self._over_steps(scenario.heat.t_ground_c)
        self.charge_mw = self._tank_charge_mw()
        self.sources = self._sources()
        self.substations = self._substations()

    def table(self, kind: str, variable: str) -> Array:
        """[step, element]: what the meters read."""
        return self.log.table(kind, self.scenario.names(kind, variable), variable, self.edges_s)

    def drives(self, track: Track) -> bool:
        """Whether the replay follows this meter. All others are compared with it."""
        kind, name, variable = track.key
        if kind == "heat_node":
            is_sent = name in self.layout.sources and variable == "t_supply_c"
            return is_sent and not self.log.track("source", name, variable)
        if kind == "pipe" or track is not self.log.track(*track.key):
            return False

        def has(*variables: str) -> bool:
            return all(self.log.track(kind, name, each) for each in variables)

        if kind == "source" and variable in ("m_kg_s", "q_mw"):
            is_used = variable == "m_kg_s" or not has("m_kg_s")
            return is_used and bool(self.substations.is_unmetered.all(axis=0).any())
        if kind == "source":
            return variable == "t_supply_c"
        if kind in CUSTOMER_KINDS:
            is_spare = variable == "q_mw" and has("m_kg_s", "t_return_c")
            return variable not in ("t_supply_c", "t_room_c") and not is_spare
        return True

    def _over_steps(self, varying: float | str) -> Array:
        return self.series[varying] if isinstance(varying, str) else np.full(self.steps, varying)

    def _tank_charge_mw(self) -> Array:
        """As metered, or from the change of the level."""
        charge_mw, level_mwh = self.table("tank", "charge_mw"), self.table("tank", "stored_mwh")
        if self.steps > 1:
            loss_mw = level_mwh * [tank.loss_per_h for tank in self.scenario.tanks.values()]
            rise_mw = np.gradient(level_mwh, self.step_s / 3600, axis=0)
            charge_mw = np.where(np.isnan(charge_mw), rise_mw + loss_mw, charge_mw)
        return charge_mw

    def _sources(self) -> "SourceDrive":
        scenario, layout = self.scenario, self.layout
        at_node_c = self.log.table("heat_node", layout.sources, "t_supply_c", self.edges_s)
        t_sent_c = _either(self.table("source", "t_supply_c"), at_node_c)
        q_mw, m_kg_s = self.table("source", "q_mw"), self.table("source", "m_kg_s")
        lift_k = t_sent_c - self.table("source", "t_return_c")
        q_mw = _either(q_mw, self._units_mw())
        m_kg_s = _either(m_kg_s, q_mw / (self._specific_heat * np.maximum(lift_k, LEAST_LIFT_K)))
        is_silent = np.isnan(m_kg_s).all(axis=0) & np.isnan(q_mw).all(axis=0)
        for index in np.flatnonzero(is_silent):
            what = "gives what the substations draw" if index == layout.main_source else "is idle"
            if index != layout.main_source or self._has_unmetered_customers():
                self.warnings.append(
                    f"the source {quoted(layout.sources[index])} has no meter of flow or heat, "
                    f"so it is assumed that it {what}."
                )
            m_kg_s[:, index] = np.nan if index == layout.main_source else 0.0
        is_minor = m_kg_s <= _MINOR_SHARE * np.nansum(m_kg_s, axis=1, keepdims=True)
        is_guessed = np.isnan(t_sent_c) & ~is_minor & (q_mw != 0)
        for name, steps in zip(layout.sources, is_guessed.sum(axis=0), strict=True):
            if steps:
                self.warnings.append(
                    f"no meter gives t_supply_c of the source {quoted(name)} for "
                    f"{steps * self.step_s / 3600:.4g} h, so the weather curve stands in."
                )
        curve_c = weather_curve_c(scenario.heat, self.t_outdoor_c)[:, None]
        in_gap = (is_guessed & ~np.isnan(t_sent_c).all(axis=0)).any(axis=1)
        return SourceDrive(_either(t_sent_c, curve_c), m_kg_s, q_mw, in_gap)

    def _has_unmetered_customers(self) -> bool:
        return any(
            not (self.log.track(kind, name, "m_kg_s") or self.log.track(kind, name, "q_mw"))
            for kind in CUSTOMER_KINDS
            for name in self.scenario.names(kind)
        )

    def _units_mw(self) -> Array:
        """What each source sends, where all of its units and tanks are metered."""
        scenario, sources = self.scenario, self.layout.sources
        total_mw = np.zeros((self.steps, len(sources)))
        for name, unit in scenario.units("gives_heat", "dumps_heat").items():
            own_mw = self.log.table(unit.kind, [name], "q_mw", self.edges_s)[:, 0]
            total_mw[:, sources.index(unit.node)] += -own_mw if unit.dumps_heat else own_mw
        for tank, charge_mw in zip(scenario.tanks.values(), self.charge_mw.T, strict=True):
            total_mw[:, sources.index(tank.node)] -= charge_mw
        return np.maximum(total_mw, 0.0)

    def _substations(self) -> "SubstationDrive":
        scenario = self.scenario
        remote = np.isin(list(scenario.tanks), list(scenario.remote_tanks))
        unknown = np.full((self.steps, remote.sum()), np.nan)

        def metered(variable: str) -> Array:
            return np.hstack(
                [*(self._shaped(kind, variable) for kind in SUBSTATION_KINDS), unknown]
            )

        m_kg_s, q_mw, t_return_c = metered("m_kg_s"), metered("q_mw"), metered("t_return_c")
        cooling_k = metered("t_supply_c") - t_return_c
        m_kg_s = _either(m_kg_s, q_mw / (self._specific_heat * np.maximum(cooling_k, LEAST_LIFT_K)))
        customers = len(scenario.buildings) + len(scenario.consumers)
        q_mw[:, customers:] = 0.0
        q_mw[:, q_mw.shape[1] - remote.sum() :] = np.fmax(self.charge_mw[:, remote], 0.0)

        heating_mw, t_held_c = self._thermostats()
        consumer_mw = [
            np.maximum(item.q_mw + item.share * self._over_steps(item.series or 0.0), 0.0)
            for item in scenario.consumers.values()
        ]
        stated_mw = by_substation(scenario, heating_mw.T, np.reshape(consumer_mw, (-1, self.steps)))
        shares = by_substation(
            scenario,
            np.zeros(len(t_held_c.T)),
            np.array([c.share for c in scenario.consumers.values()]),
        )
        is_unmetered = np.isnan(m_kg_s) & np.isnan(q_mw)
        none_stated = ~(stated_mw.T * is_unmetered).any(axis=1, keepdims=True)
        return SubstationDrive(
            m_kg_s=m_kg_s,
            q_mw=q_mw,
            t_return_c=t_return_c,
            stated_mw=np.where(none_stated, _UNSTATED_MW * shares, stated_mw.T),
            t_room_c=by_substation(
                scenario, _either(self.table("building", "t_room_c"), t_held_c).T
            ).T,
        )

    def _shaped(self, kind: str, variable: str) -> Array:
        """Between its samples, a slow meter of flow or heat is taken to move as the plants' do."""
        table, sent = self.table(kind, variable), self.sources
        shape = (sent.q_mw if np.isnan(sent.m_kg_s).all() else sent.m_kg_s).sum(axis=1)
        if variable == "q_mw" and not np.isnan(sent.m_kg_s).all():
            # In the mean, water arrives once the pipes' content has been sent after it.
            sent_kg = self.step_s * np.cumsum(np.nan_to_num(shape) + 1e-9)
            t_sent_c = sent.t_supply_c[:, self.layout.main_source]
            arrives_c = np.interp(sent_kg - self.layout.thermal_kg.sum(), sent_kg, t_sent_c)
            shape = shape * np.maximum(arrives_c - _USUAL_RETURN_C, LEAST_LIFT_K)
        for column, name in enumerate(self.scenario.names(kind, variable)):
            track = self.log.track(kind, name, variable)
            if track and variable in ("m_kg_s", "q_mw") and track.step_s > HOUR_S:
                as_sampled = interval_means(self.edges_s, shape, track.edges_s)
                slow = replace(track, values=as_sampled + 0 * track.values)
                slow_shape = slow.bridged(self.edges_s) if slow.samples else 0 * shape
                table[:, column] *= _either(
                    shape / np.where(slow_shape > 0, slow_shape, np.nan), 1.0
                )
        return table

    def _thermostats(self) -> tuple[Array, Array]:
        """[step, building]: the heat and the room temperature under local control."""
        if not (buildings := self.scenario.buildings.values()):
            return np.zeros((self.steps, 0)), np.zeros((self.steps, 0))
        plant = Plant(self.scenario)
        plant.settle_rooms(np.array([building.t_comfort_c for building in buildings]))
        places = plant.engine.places_of("heat", "buildings")
        read = np.append(places["building", "q_mw"], places["building", "t_room_c"])
        heating_mw, t_room_c = np.hsplit(
            plant.advance(self.steps, None, read, AS_CALLED | ROOMS), 2
        )
        return heating_mw, t_room_c


@dataclass(frozen=True)
class SourceDrive:
    t_supply_c: Array  # always known
    m_kg_s: Array
    q_mw: Array
    in_gap: Mask  # by step: a running source's meter of temperature is silent


@dataclass(frozen=True)
class SubstationDrive:
    m_kg_s: Array
    q_mw: Array
    t_return_c: Array
    stated_mw: Array  # always known, as is the next
    t_room_c: Array

    @property
    def is_unmetered(self) -> Mask:
        return np.isnan(self.m_kg_s) & np.isnan(self.q_mw)


def _either(first: Array, otherwise: Array | float) -> Array:
    return np.where(np.isnan(first), otherwise, first)
