"""The bids on day-ahead markets, which the plan in force fixes at each gate."""

import logging
from bisect import bisect_right

import numpy as np
import pandas as pd

from scenarios.arrays import Array
from scenarios.auction import settled_until_s
from scenarios.schema import Scenario
from simulators.signals import Saved
from twin.loop.plan_values import Staircase
from twin.loop.plans import Schedule

log = logging.getLogger(__name__)


class BidBook:
    """A bid is a purchase for one interval of the clock; a sale is negative."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        # By market: the edges of the intervals that are bid, and the bid for each.
        self._edges_s: dict[str, list[float]] = {name: [] for name in scenario.auctions}
        self._bids_mw: dict[str, list[float]] = {name: [] for name in scenario.auctions}
        self._warned_of: set[str] = set()

    def close_gates(self, time_s: int, plan: Schedule) -> None:
        """The first plan of a run also bids for the hours whose gate had closed before."""
        for name, rules in self._scenario.auctions.items():
            edges_s, bids_mw = self._edges_s[name], self._bids_mw[name]
            until_s = settled_until_s(self._scenario, rules, rules.gate_hour, time_s)
            if edges_s and until_s <= edges_s[-1]:
                continue
            from_s = edges_s.pop() if edges_s else time_s
            new_s = np.append(from_s, np.arange(until_s, from_s, -rules.step_s)[::-1])
            edges_s += new_s.tolist()
            bids_mw += self._offered(name, plan).means(new_s[:-1], new_s[1:]).tolist()
            past = bisect_right(edges_s, time_s) - 1
            del edges_s[:past], bids_mw[:past]

    def at(self, time_s: float) -> dict[str, float]:
        """Of the markets whose bid for this time is fixed."""
        return {
            name: self._bids_mw[name][bisect_right(edges_s, time_s) - 1]
            for name, edges_s in self._edges_s.items()
            if edges_s and edges_s[0] <= time_s < edges_s[-1]
        }

    def over_horizon(self, time_s: int) -> pd.DataFrame:
        """A row for each row of the forecast that is issued now."""
        control = self._scenario.control
        starts_s = time_s + np.arange(0, 3600 * control.horizon_hours, control.fine_step_s)
        bids_mw = {name: self._means_mw(name, starts_s) for name in self._edges_s}
        time = pd.Timestamp(self._scenario.start).tz_convert("UTC") + pd.to_timedelta(starts_s, "s")
        return pd.DataFrame(bids_mw, time.rename("time"), list(self._edges_s), dtype=float)

    def save_state(self) -> Saved:
        return {name: [[*self._edges_s[name]], [*self._bids_mw[name]]] for name in self._edges_s}

    def restore_state(self, state: Saved) -> None:
        for name, (edges_s, bids_mw) in state.items():
            self._edges_s[name], self._bids_mw[name] = [*edges_s], [*bids_mw]

    def _means_mw(self, market: str, starts_s: np.ndarray) -> Array:
        edges_s, ends_s = self._edges_s[market], starts_s + self._scenario.control.fine_step_s
        if not edges_s:
            return np.full(len(starts_s), np.nan)
        bids = Staircase(np.array(edges_s[:-1]), np.array(self._bids_mw[market]))
        return np.where(starts_s < edges_s[-1], bids.means(starts_s, ends_s), np.nan)

    def _offered(self, market: str, plan: Schedule) -> Staircase:
        rows = {variable: row for _, name, variable, row in plan.traces if name == market}
        row = rows.get("bid_mw", rows.get("p_mw"))
        if row is None and market not in self._warned_of:
            self._warned_of.add(market)
            log.warning(
                "warning: the plan at the gate has no bid_mw or p_mw for the market %r, so it bids "
                "nothing, and all that is traded counts in market_imbalance_mwh.",
                market,
            )
        return Staircase(np.array(plan.times_s), np.array(row or [0.0] * len(plan.times_s)))
