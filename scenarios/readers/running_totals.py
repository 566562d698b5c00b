"""From the readings of a meter's register to the energy between them."""

import numpy as np

from scenarios.errors import InputError
from scenarios.readers.series_rows import Rows
from scenarios.readers.tables.units import ENERGY, UnitOfMeasure
from scenarios.readers.times.intervals import Staircase


def differences(
    rows: Rows, unit: UnitOfMeasure | None, max_gap_hours: float, notes: list[str]
) -> Staircase:
    """A missing reading loses no energy: the next one makes up for it."""
    label, totals = rows.table.label, rows.values[:, 0]
    if not unit or unit.quantity != ENERGY:
        raise InputError(f"{label}: a running total needs a `unit` of energy, such as kWh or GJ.")
    # A logger that cannot reach its meter often writes 0.
    dropouts = (totals == 0) & (np.fmax.accumulate(totals) > 0)
    read = rows.only(np.flatnonzero(~np.isnan(totals) & ~dropouts))
    if len(read.times_s) < 2:
        raise InputError(f"{label}: a running total needs two readings or more.")
    if missed := len(totals) - len(read.times_s):
        notes.append(f"{label}: {missed} reading(s) are missing or 0; the next makes up for each.")
    energies, steps_s = np.diff(read.values, axis=0), np.diff(read.times_s)
    falls = np.flatnonzero(energies[:, 0] < 0)
    if 3 * len(falls) > len(energies):
        raise InputError(f"{label}: the values keep falling, so they are no `running_total`.")
    if len(falls):
        notes.append(
            f"{read.table.place(falls[0] + 1)}: the total falls {len(falls)} time(s), as when a "
            "meter is replaced. The energy around each fall counts as a gap."
        )
    # Either reading of a fall may be a glitch, which also spoils the step on its other side.
    energies[np.clip([falls - 1, falls, falls + 1], 0, len(energies) - 1)] = np.nan
    usual_s = np.quantile(steps_s, 0.5, method="lower")
    energies[steps_s > 1.5 * usual_s + 3600 * max_gap_hours] = np.nan
    return Staircase(read.times_s, energies)
