"""Plans on their way to the plant, the plan in force, and the bids that it fixes."""

from scenarios.schema import Scenario
from simulators.signals import Saved
from twin.loop.bids import BidBook
from twin.loop.planner import IssuedPlan
from twin.loop.plans import NO_SCHEDULE, Schedule


class Outbox:
    def __init__(self, scenario: Scenario, delay_s: int) -> None:
        self.delay_s = delay_s
        self.pending: list[IssuedPlan] = []
        self.in_force = NO_SCHEDULE
        self.bids = BidBook(scenario)

    def deliver(self, time_s: int) -> list[IssuedPlan]:
        """Puts in force the plans whose delay is over, and returns them."""
        arrived = [plan for plan in self.pending if plan.issued_s + self.delay_s <= time_s]
        if arrived:
            self.pending = self.pending[len(arrived) :]
            self.in_force = arrived[-1].setpoints
        if arrived or self.bids.at(time_s):  # the first plan opens the book
            self.bids.close_gates(time_s, self.in_force)
        return arrived

    def save_state(self) -> Saved:
        return {
            "pending": [plan.to_json() for plan in self.pending],
            "in_force": vars(self.in_force),
            "bids": self.bids.save_state(),
        }

    def restore_state(self, state: Saved) -> None:
        self.pending = [IssuedPlan.from_json(plan) for plan in state["pending"]]
        self.in_force = Schedule(**state["in_force"])
        self.bids.restore_state(state.get("bids", {}))
