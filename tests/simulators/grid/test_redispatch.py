from pathlib import Path

import numpy as np
import pandas as pd

from simulators.compiling import rows
from simulators.grid.network import ShiftFactors
from simulators.grid.redispatch import redispatch
from simulators.laws.merit_order import Offer


def test_shift_factors_of_very_different_sizes_do_not_stall_the_solver():
    """One step of `large`, cut down to two lines. With HiGHS's own scaling it ends as Unknown."""
    table = pd.read_csv(
        Path(__file__).with_name("badly_scaled_offers.csv"), float_precision="round_trip"
    )
    balanced_mw, low_mw, high_mw, linear, quadratic, scheduled, *ptdf = table.to_numpy().T
    bus = np.arange(len(table))
    offers = rows(Offer, len(bus), bus=bus, low_mw=low_mw, high_mw=high_mw)
    offers.scheduled_mw = np.clip(np.where(scheduled, 0, np.nan), low_mw, high_mw)
    offers.cost_per_mwh, offers.cost_per_mw2h = linear, quadratic
    factors = ShiftFactors(
        np.array(ptdf), np.array([-135.52245149691618, -118.39637608129516]), 0 * bus
    )
    limit_mw = np.array([135.0, 105.0])
    p_mw = redispatch(offers, factors, limit_mw, balanced_mw, unit_price=114.61073666666665)
    assert (np.abs(factors.flows_mw(p_mw)) <= limit_mw + 1e-6).all()
