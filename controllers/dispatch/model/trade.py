"""What markets charge beyond the price of a sale: fees, the peak, and leaving a bid."""

from typing import Any

from pyomo.core import ConcreteModel

from controllers.dispatch.model.declare import constrain, given, variable
from controllers.dispatch.model.setup import UnitSetup
from simulators.laws.tariffs import markets_with_peak_fee, markets_with_spread


def fees(model: ConcreteModel, setup: UnitSetup) -> None:
    """A trade is one net figure, whose positive part pays the spread between the two prices."""
    markets = markets_with_spread(setup.system)
    spread_per_mwh = given(model, "spread_per_mwh", setup.system.markets, model.steps)
    bought_mw = variable(model, "bought_mw", markets, bounds=(0, None))
    for at, own_mw in bought_mw.items():
        model.further_cost += model.hours[at[1]] * spread_per_mwh[at] * own_mw
    constrain(model, "purchase", markets, lambda *at: bought_mw[at] >= model.p_mw[at])


def peaks(model: ConcreteModel, setup: UnitSetup) -> None:
    """The peak so far never falls within a month, and is paid for in the month's last step."""
    markets = markets_with_peak_fee(setup.system)
    first_mw = given(model, "first_peak_mw", markets)
    goes_on, price = (
        given(model, n, markets, model.steps) for n in ("month_goes_on", "peak_price")
    )
    peak_mw = variable(model, "peak_mw", markets, bounds=(0, None))
    model.further_cost += sum(price[at] * own_mw for at, own_mw in peak_mw.items())

    def kept(name: str, step: int) -> Any:
        before_mw = peak_mw[name, step - 1] if step else first_mw[name]
        return peak_mw[name, step] >= goes_on[name, step] * before_mw

    constrain(model, "peak_reached", markets, lambda *at: peak_mw[at] >= model.p_mw[at])
    constrain(model, "peak_kept", markets, kept)


def bids(model: ConcreteModel, setup: UnitSetup) -> None:
    """Once a bid is fixed, the trade leaves it only at the premium."""
    auctions = setup.system.auctions
    is_bid, bid_mw = (given(model, name, auctions, model.steps) for name in ("is_bid", "bid_mw"))

    def premiums(name: str) -> tuple[float, float]:
        return (auctions[name].imbalance_premium_per_mwh,) * 2

    off_mw = variable(model, "off_bid_mw", auctions, bounds=(0, 0), breach_per_h=premiums)
    constrain(
        model, "bid", auctions, lambda *at: off_mw[at] == is_bid[at] * model.p_mw[at] - bid_mw[at]
    )
