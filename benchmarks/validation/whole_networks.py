"""The heat plant against Verbier's meters and the tools of DESTEST.

python -m benchmarks.validation.whole_networks
"""

from pathlib import Path

import pandas as pd

from benchmarks.pictures import OURS, REFERENCE, picture
from benchmarks.references import destest, verbier
from benchmarks.references.public_data import public_data
from benchmarks.tables import print_table

SMALL_FLOW_KG_S = 0.025


def show_verbier(data: Path) -> None:
    state = verbier.steady_state(data)
    columns = {
        "This plant": state.errors_k(),
        "PyDHN": verbier.PYDHN_K,
        "Pipes above ground in air": verbier.steady_state(data, in_air=True).errors_k(),
        "HS0 makes up the flow": verbier.steady_state(data, share_gap=False).errors_k(),
    }
    table = pd.DataFrame(columns).map("{:+.3f}".format, na_action="ignore").fillna("")
    print_table("Verbier, simulated less measured, K", ["", *table], table.itertuples())
    error_k, m_kg_s = state.supply_error_k, state.substations["m_kg_s"]
    for name, part in (("less", m_kg_s < SMALL_FLOW_KG_S), ("more", m_kg_s >= SMALL_FLOW_KG_S)):
        print(
            f"{part.sum()} substations draw {name} than {SMALL_FLOW_KG_S} kg/s: "
            f"all within {error_k[part].abs().max():.1f} K"
        )
    measured_c = state.measured["t_supply_c"][error_k.index]
    with picture("validation-verbier", 1, 2) as (supply, error):
        ends_c = [measured_c.min(), measured_c.max()]
        supply.plot(ends_c, ends_c, label="equal", **REFERENCE)
        dots = {"color": OURS["color"], "marker": ".", "linestyle": ""}
        supply.plot(measured_c, state.substations["t_supply_c"], label="substation", **dots)
        supply.set(xlabel="Measured supply, °C", ylabel="Simulated supply, °C")
        error.semilogx(m_kg_s, error_k, **dots)
        error.set(xlabel="Flow, kg/s", ylabel="Error, K")


def show_steady(data: Path) -> None:
    tools = destest.steady_of_tools(data)
    table = pd.concat([destest.steady(data), tools.min(axis=1), tools.max(axis=1)], axis=1)
    header = ["", "This plant", f"Least of {tools.shape[1]} tools", "Greatest"]
    print_table("DESTEST, steady", header, table.round(2).itertuples())


def show_weeks(data: Path) -> None:
    hot = destest.week(data, 70)
    (aau,) = destest.weeks_of_tools(data, 70).values()
    weeks = {
        "70 °C, this plant": hot,
        "70 °C, AAU": aau,
        "50 °C, this plant": destest.week(data, 50),
        "50 °C, with no bypass": destest.week(data, 50, bypass=False),
        "50 °C, with 12 °C outside": destest.week(data, 50, t_ground_c=12),
        **{f"50 °C, {tool}": week for tool, week in destest.weeks_of_tools(data, 50).items()},
    }
    rows = [
        [
            name,
            f"{destest.week_mwh(week['loss_w']):.3f}",
            f"{destest.loaded_loss_w(week):.0f}",
            f"{destest.week_mwh(week['supplied_w']):.2f}" if "supplied_w" in week else "",
            f"{week['supplied_w'].min():.0f}" if "supplied_w" in week else "",
        ]
        for name, week in weeks.items()
    ]
    header = ["", "Lost, MWh", "Loss under load, W", "Supplied, MWh", "Least supplied, W"]
    print_table("DESTEST, a week", header, rows)
    places = {"t_return_c": "Plant's return", "t_farthest_c": "Farthest supply"}
    with picture("validation-destest", 2, sharex=True) as axes:
        for axis, (column, place) in zip(axes, places.items(), strict=True):
            axis.plot(aau.index / 86_400, aau[column], label="AAU", **REFERENCE)
            axis.plot(hot.index / 86_400, hot[column], label="this plant", **OURS)
            axis.set(ylabel=f"{place}, °C")
            off_k = destest.difference_k(hot[column], aau[column])
            loaded = aau["building_w"][off_k.index] > 0
            print(
                f"{place} less AAU's: RMSE {(off_k**2).mean() ** 0.5:.2f} K; median "
                f"{off_k[loaded].median():+.2f} K under load, {off_k[~loaded].median():+.2f} K idle"
            )
        axes[-1].set(xlabel="Days")


def main() -> None:
    for show in (show_verbier, show_steady, show_weeks):
        show(public_data())


if __name__ == "__main__":
    main()
