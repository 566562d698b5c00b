"""What the water's thermometers should read, by the meters of heat and flow alone."""

from functools import cached_property

import numpy as np

from controllers.estimation.estimator import Estimator
from controllers.estimation.gaps import Key
from controllers.interface import Measurements
from scenarios.arrays import Array, Mask
from scenarios.schema import CUSTOMER_KINDS, HEAT_UNIT_KINDS, System
from scenarios.units import kinds_that
from simulators.engine import step
from simulators.engine.conditions import Conditions, Networks
from simulators.engine.engine import Engine, joined, split, table
from simulators.engine.metering import Metered
from simulators.engine.rollout import advance
from simulators.grid.network import shift_factors
from simulators.laws.valve import Valves

THERMOMETERS = (
    *((kind, v) for kind in ("heat_node", "source") for v in ("t_supply_c", "t_return_c")),
    *((kind, "t_return_c") for kind in CUSTOMER_KINDS),
)
FLOWS = (("pipe", "m_kg_s"), *((kind, "m_kg_s") for kind in ("source", *CUSTOMER_KINDS)))
HEATS = tuple((kind, "q_mw") for kind in CUSTOMER_KINDS)


class Shadow:
    """Replays the last period on the engine, from the estimator's water at its start."""

    def __init__(self, system: System) -> None:
        self._system = system

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._system)

    def expected(
        self, measurements: Measurements, missing: dict[Key, Mask], estimator: Estimator
    ) -> tuple[dict[Key, Array], dict[Key, Array]]:
        """The readings, and for each thermometer how far the model may be off, [step, element]."""
        if (
            not self._system.heat.pipes
            or not measurements.history("pipe", "in_service").to_numpy().all()
        ):
            return {}, {}
        engine, state = self._engine, self._engine.new_state()
        places = {key: engine.places["heat"][key] for key in (*THERMOMETERS, *FLOWS, *HEATS)}
        metered, ground_c = self._metered(measurements, missing), self._ground_c(measurements)
        networks = {0: Networks(shift_factors(self._system))}
        aim_c = Valves.of(self._system).t_return_aim_c  # a tank that fills has no flow meter

        def replayed(rows: slice, stages: int) -> Array:
            heat = engine.at.heat
            given = [
                (heat.contents.ground.t_c, ground_c[rows]),
                (heat.substations.t_return_aim_c, aim_c),
            ]
            controls = metered.controls(engine, rows)
            conditions = Conditions(table(len(ground_c[rows]), given), networks)
            return advance(engine, state, controls, conditions, joined(places), stages)

        state.heat.nodes.t_last_c = [
            measurements.history(*key).to_numpy()[0] for key in THERMOMETERS[:2]
        ]
        first, parts = int(estimator.first_pipe_mwh is None), []
        water, parcels, ground = state.heat.contents
        known = estimator.water.pipes.contents
        water[:], parcels[:], ground.t_reference_c = *known[:2], known.ground.t_reference_c
        if first:
            water.t_start_c = water.t_end_c = ground_c[0, 0]
            parts.append(replayed(slice(1), step.METERS | step.MOVE | step.SETTLING))
        if len(ground_c) > first:
            parts.append(replayed(slice(first, None), step.METERS | step.MOVE))
        expected = split(places, np.vstack(parts))
        return expected, self._doubt_k(expected, ground_c)

    def _metered(self, measurements: Measurements, missing: dict[Key, Mask]) -> Metered:
        layout, count = self._engine.layout, len(measurements.history("pipe", "m_kg_s"))

        def read(kind: str, variable: str) -> Array:
            values = measurements.history(kind, variable).to_numpy()
            return np.where(missing.get((kind, variable), False), np.nan, values)

        def by_substation(variable: str, others: Array | float = np.nan) -> Array:
            values = np.zeros((count, len(layout.substations))) + others
            own = np.hstack([read(kind, variable) for kind in CUSTOMER_KINDS])
            values[:, : own.shape[1]] = own
            return values

        given_mw, filling_mw = (
            np.zeros((count, len(layout.sources))),
            np.full((count, len(layout.substations)), np.nan),
        )
        for kind in kinds_that("gives_heat", "stores_heat", "dumps_heat"):
            sign = 1.0 if kind in HEAT_UNIT_KINDS else -1.0
            own_mw = sign * read(kind, "charge_mw" if kind == "tank" else "q_mw")
            for (name, unit), q_mw in zip(
                self._system.elements(kind).items(), own_mw.T, strict=True
            ):
                if kind == "tank" and name in layout.substations:
                    filling_mw[:, layout.substations.index(name)] = np.maximum(-q_mw, 0.0)
                    q_mw = np.maximum(q_mw, 0.0)
                given_mw[:, layout.sources.index(unit.node)] += q_mw
        source_kg_s, substation_kg_s = read("source", "m_kg_s"), by_substation("m_kg_s")
        substation_mw = by_substation("q_mw", filling_mw)
        lift_k = given_mw / (
            1e-6 * layout.water.specific_heat_j_kgk * np.maximum(source_kg_s, 1e-9)
        )

        # Three figures for what a source sends, of which one may be wrong.
        def filled(kind: str, variable: str) -> Array:
            return measurements.history(kind, variable).to_numpy()

        at_node_c = filled("heat_node", "t_supply_c")[:, layout.source_node]
        lifted_c = np.where(np.isnan(lift_k), at_node_c, filled("source", "t_return_c") + lift_k)
        return Metered(
            t_sent_c=np.median([filled("source", "t_supply_c"), at_node_c, lifted_c], axis=0),
            source_kg_s=source_kg_s,
            substation_kg_s=substation_kg_s,
            substation_mw=substation_mw,
            source_mw=given_mw,
            lift_k=np.where(source_kg_s > 0, lift_k, np.nan),
            # A flow that is missing follows from the heat and the return, and so does a heat.
            t_return_c=np.where(
                np.isnan(substation_kg_s + substation_mw), by_substation("t_return_c"), np.nan
            ),
        )

    def _ground_c(self, measurements: Measurements) -> Array:
        ground, series = self._system.heat.t_ground_c, measurements.history("series", "value")
        return np.zeros((len(series), 1)) + (
            series[[ground]].to_numpy() if isinstance(ground, str) else ground
        )

    def _doubt_k(self, expected: dict[Key, Array], ground_c: Array) -> dict[Key, Array]:
        """The pipes' loss may be off by all of itself. Of standing water nothing is known."""
        layout = self._engine.layout
        m_kg_s = np.abs(expected["pipe", "m_kg_s"][:, np.argsort(layout.listed_order)])
        lost = -np.expm1(
            -layout.loss_w_k / layout.water.specific_heat_j_kgk / np.maximum(m_kg_s, 1e-9)
        )
        at_node, flows = np.zeros((2, len(layout.nodes), len(m_kg_s)))
        for nodes in (layout.start, layout.end):
            np.add.at(at_node, nodes, (lost * m_kg_s).T)
            np.add.at(flows, nodes, m_kg_s.T)
        excess_k = expected["heat_node", "t_supply_c"] - ground_c
        node_k = np.where(flows.T > 1e-6, excess_k * at_node.T / np.maximum(flows.T, 1e-6), np.inf)
        buildings, customers = len(self._system.buildings), layout.substation_node
        nodes_of = {"source": layout.source_node, "building": customers[:buildings]}
        nodes_of["consumer"] = customers[buildings:][: len(self._system.consumers)]
        by_kind = {
            k: np.where(expected[k, "m_kg_s"] > 1e-6, node_k[:, n], np.inf)
            for k, n in nodes_of.items()
        }
        return {key: by_kind.get(key[0], node_k) for key in THERMOMETERS}
