"""The flows that remain when the pumps' head or power does not suffice."""

from dataclasses import dataclass

import numpy as np
import scipy  # it loads `optimize` and `sparse` at first use, which most runs never come to

from scenarios.arrays import Array, Mask
from scenarios.schema.heat import HeatNetwork
from simulators.compiling import entry
from simulators.heat import routing
from simulators.heat.hydraulics import Division, Hydraulics, Pipework
from simulators.heat.layout import HeatLayout
from simulators.heat.open_network import OpenNetwork, OperatingPoint

_HEAD_ROUNDS = 10
_HEAD_TOLERANCE_BAR = 1e-4
_CLEARANCE_BAR = 1e-3


@dataclass(frozen=True)
class Flows:
    """Flows that satisfy continuity and the pressure law."""

    substation_kg_s: Array
    source_kg_s: Array
    pipe_kg_s: Array
    head_loss_bar: Array  # at each node, from the main source
    dp_bar: Array
    missing_bar: float  # how far the limits keep the worst node under `dp_min_bar`; may be negative


class Pumps:
    """The pumps give just the head that leaves `dp_min_bar` at the worst node."""

    def __init__(self, layout: HeatLayout, heat: HeatNetwork) -> None:
        self._layout = layout
        self._hydraulics, self._ports = Hydraulics(layout), routing.ports_of(layout, heat)
        self._dp_max_bar = self._ports.dp_max_bar
        self._network = OpenNetwork(layout, self._hydraulics, heat.dp_min_bar)

    def deliver(
        self,
        substation_kg_s: Array,
        source_kg_s: Array,
        standby_kg_s: Array,
        powered_kg_s: Array | float = np.inf,
    ) -> Flows:
        """The asked flows, or as much of them as the greatest head can drive.

        The main source's entry is ignored: it takes the flow that remains. Before any substation
        is cut, the sources help each other with flows of up to `standby_kg_s`. None is taken
        beyond `powered_kg_s`, the flow that its pump has power for.
        """
        standby_kg_s = np.minimum(standby_kg_s, powered_kg_s)
        flows = asked = self._route(substation_kg_s, source_kg_s)
        if flows.missing_bar <= 0 or not substation_kg_s.any():
            return flows
        for source in np.argsort(-flows.head_loss_bar[self._layout.source_node], kind="stable"):
            flows = self._relieve(flows, source, standby_kg_s[source])
            if flows.missing_bar <= 0:
                return flows
        utmost = self._utmost(asked, standby_kg_s, powered_kg_s)
        if (utmost.substation_kg_s == substation_kg_s).all():
            flows = self._shift(flows, utmost.source_kg_s - flows.source_kg_s)
            if flows.missing_bar <= 0:
                return flows
        return self._within_limits(utmost)

    def within_power(
        self, substation_kg_s: Array, source_kg_s: Array, powered_kg_s: Array, heatable_kg_s: Array
    ) -> tuple[Array, Array]:
        """The substations' and the sources' flows, with no pump beyond `powered_kg_s`.

        The other sources take over, first as far as they can heat the water. What no pump can
        carry is cut from all substations alike.
        """
        total_kg_s = substation_kg_s.sum()
        if powered_kg_s.sum() < total_kg_s:
            return substation_kg_s * powered_kg_s.sum() / total_kg_s, powered_kg_s
        source_kg_s = source_kg_s.copy()
        routing.close(source_kg_s, total_kg_s, self._layout.main_source)
        source_kg_s = np.minimum(source_kg_s, powered_kg_s)
        for most_kg_s in (heatable_kg_s, np.where(heatable_kg_s > 0, total_kg_s, 0.0), total_kg_s):
            missing_kg_s = total_kg_s - source_kg_s.sum()
            room_kg_s = np.maximum(np.minimum(most_kg_s, powered_kg_s) - source_kg_s, 0.0)
            if missing_kg_s > 1e-12 * total_kg_s:
                source_kg_s += room_kg_s * missing_kg_s / max(room_kg_s.sum(), missing_kg_s)
        return substation_kg_s, source_kg_s

    def best_share(self, substation_kg_s: Array, most_kg_s: Array) -> Flows:
        """The asked flows in full, shared among the sources so that the least head is missing.

        `most_kg_s` bounds each source's flow, and must add up to the substations' or more.
        """
        flows = self._route(substation_kg_s, most_kg_s * substation_kg_s.sum() / most_kg_s.sum())
        # With what this share misses added to every limit, no substation is cut.
        raised_bar = self._dp_max_bar + max(flows.missing_bar, 0.0) + 1.0
        point = self._at_full_head(substation_kg_s, most_kg_s, raised_bar)
        shared = self._route(substation_kg_s, point.source_kg_s)
        return shared if shared.missing_bar < flows.missing_bar else flows

    def _route(self, substation_kg_s: Array, source_kg_s: Array) -> Flows:
        pressures_bar = np.zeros((2, len(self._layout.nodes)))
        found = routing.Flows(substation_kg_s.copy(), source_kg_s.copy(), *pressures_bar)
        division = self._hydraulics.new_division()
        missing_bar = _routed(self._hydraulics.pipework, self._ports, found, division)
        return Flows(*found[:2], division.pipe_kg_s, *found[2:], missing_bar)

    def _relieve(self, flows: Flows, source: int, most_kg_s: float) -> Flows:
        """Moves flow from the main source to this one."""
        main, now_kg_s = self._layout.main_source, flows.source_kg_s
        spare_kg_s = min(most_kg_s - now_kg_s[source], now_kg_s[main])
        if source == main or spare_kg_s <= 0:
            return flows
        return self._shift(flows, spare_kg_s * (np.arange(len(now_kg_s)) == source))

    def _shift(self, flows: Flows, change_kg_s: Array) -> Flows:
        """Makes the least part of this change to the sources' flows that ends the lack of head.

        If none does, it makes the part that helps most.
        """

        def moved(part: float) -> Flows:
            return self._route(flows.substation_kg_s, flows.source_kg_s + part * change_kg_s)

        def missing_bar(part: float) -> float:
            return moved(part).missing_bar + _CLEARANCE_BAR

        best = scipy.optimize.minimize_scalar(missing_bar, bounds=(0, 1), options={"xatol": 1e-3})
        if best.fun < 0:
            return moved(scipy.optimize.brentq(missing_bar, 0, best.x, xtol=1e-9))
        return moved(best.x) if best.fun < flows.missing_bar else flows

    def _utmost(
        self, asked: Flows, standby_kg_s: Array, powered_kg_s: Array | float
    ) -> OperatingPoint:
        """Every source gives all that it can: up to its standby flow, or else its asked one."""
        most_kg_s = np.maximum(standby_kg_s, asked.source_kg_s)
        if not standby_kg_s.any():
            most_kg_s[self._layout.main_source] = np.inf  # it makes up what the others cannot
        most_kg_s = np.minimum(most_kg_s, powered_kg_s)
        point = self._most_flow(asked.substation_kg_s, most_kg_s)
        # Short of heat, all sources are asked for more water than they can warm. That excess must
        # not crowd out a source that is short of head, so all fall back in step with that one.
        shares = (standby_kg_s > 0) & (asked.source_kg_s > 0)
        kept = (point.source_kg_s[shares] / asked.source_kg_s[shares]).min(initial=1.0)
        most_kg_s[shares] = np.maximum(standby_kg_s, kept * asked.source_kg_s)[shares]
        if (point.source_kg_s <= (1 + 1e-9) * most_kg_s).all():
            return point
        return self._most_flow(asked.substation_kg_s, most_kg_s)

    def _most_flow(self, substation_kg_s: Array, most_kg_s: Array) -> OperatingPoint:
        """All at full head, but for sources that cost more than they give.

        One that feeds a low node at its limit takes head from the others that feed it.
        """
        best = self._at_full_head(substation_kg_s, most_kg_s, self._dp_max_bar)
        at_limit = best.dp_bar > self._dp_max_bar - _CLEARANCE_BAR
        if not (at_limit & (self._dp_max_bar < self._dp_max_bar.max())).any():
            return best
        for source in np.argsort(best.source_kg_s, kind="stable"):
            others_kg_s = most_kg_s.copy()
            others_kg_s[source] = 0.0
            if best.source_kg_s[source] and others_kg_s.sum() > best.source_kg_s.sum():
                without = self._at_full_head(substation_kg_s, others_kg_s, self._dp_max_bar)
                if without.source_kg_s.sum() > 1.001 * best.source_kg_s.sum():
                    best, most_kg_s = without, others_kg_s
        return best

    def _at_full_head(
        self, substation_kg_s: Array, most_kg_s: Array, dp_max_bar: Array
    ) -> OperatingPoint:
        """Each pump gives the greatest head that its own node and those that it feeds allow."""
        source_node = self._layout.source_node
        head_bar = dp_max_bar[source_node]
        for done in range(2 * _HEAD_ROUNDS):
            point = self._network.operating_point(substation_kg_s, most_kg_s, head_bar)
            spare_bar = dp_max_bar - point.dp_bar
            is_safe = spare_bar.min() > -1e-6
            if is_safe and (done == 0 or done > _HEAD_ROUNDS):
                break
            # A Newton step: the sources that feed a node move alike to bring it to its limit.
            feeds = _downstream(self._layout, point.pipe_kg_s)
            response = np.maximum((feeds * point.dp_per_head).sum(axis=0), 0.1)
            rise_bar = np.where(feeds, (spare_bar - _HEAD_TOLERANCE_BAR) / response, np.inf)
            # Pumps may take turns at a node's limit. So in the end heads only fall.
            top_bar = dp_max_bar[source_node] if done < _HEAD_ROUNDS else head_bar
            allowed_bar = point.dp_bar[source_node] + rise_bar.min(axis=1)
            allowed_bar = np.clip(allowed_bar, dp_max_bar.min(), top_bar)
            if is_safe and np.abs(allowed_bar - head_bar).max() < 10 * _HEAD_TOLERANCE_BAR:
                break
            head_bar = allowed_bar
        return point

    def _within_limits(self, point: OperatingPoint) -> Flows:
        """The point's flows, cut alike if its search stopped short and left some dp under zero."""
        flows = self._route(point.substation_kg_s, point.source_kg_s)
        while (least_bar := flows.dp_bar.min()) < 0:
            part = 0.999 * np.sqrt((self._dp_max_bar / (self._dp_max_bar - least_bar)).min())
            flows = self._route(part * flows.substation_kg_s, part * flows.source_kg_s)
        return flows


@entry
def _routed(
    pipework: Pipework, ports: routing.Ports, flows: routing.Flows, division: Division
) -> float:
    routing.route(pipework, ports, flows, division)
    return routing.pressurise(pipework, ports, flows, division.pipe_kg_s)


def _downstream(layout: HeatLayout, m_kg_s: Array) -> Mask:
    """[source, node]: whether the source's water reaches the node, or stands at it."""
    trickle_kg_s = 1e-6 * np.abs(m_kg_s).max(initial=0.0)
    onward, back = m_kg_s >= -trickle_kg_s, m_kg_s <= trickle_kg_s
    tails = np.concatenate([layout.start[onward], layout.end[back]])
    heads = np.concatenate([layout.end[onward], layout.start[back]])
    links = scipy.sparse.csr_array((np.ones(len(tails)), (tails, heads)), (len(layout.nodes),) * 2)
    steps = scipy.sparse.csgraph.dijkstra(links, indices=layout.source_node, unweighted=True)
    return np.isfinite(steps)
