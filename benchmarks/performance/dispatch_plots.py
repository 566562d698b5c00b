"""Steady against dynamic dispatch, as pictures: python -m benchmarks.performance.dispatch_plots"""

from typing import Any

import pandas as pd

import twin
from benchmarks.pictures import INPUT, OTHER, OURS, REFERENCE, picture
from benchmarks.tables import print_table

STYLES = {"steady": OTHER, "gbd": OURS}
FROM_NOON = {"start": "2025-01-06T12:00Z"}  # so that the day holds one whole night


def draw(axis: Any, values: pd.Series, label: str, style: dict[str, Any]) -> None:
    axis.step(
        range(len(values) + 1), [*values, values.iloc[-1]], where="post", label=label, **style
    )


def compare(name: str) -> list[list[object]]:
    plans = {method: twin.dispatch(name, method, overrides=FROM_NOON) for method in STYLES}
    with picture(f"dispatch-{name}", 2, 2, sharex=True) as (*heat, rooms, wind):
        available_mw = plans["gbd"].series("renewable", "available_mw").sum(axis=1)
        draw(wind, available_mw, "available wind", REFERENCE)
        for axis, (method, plan) in zip(heat, plans.items(), strict=True):
            draw(axis, plan.series("chp", "q_mw").sum(axis=1), method, STYLES[method])
            draw(axis, plan.series("building", "q_mw").sum(axis=1), "heat load", INPUT)
            axis.set(title=f"Heat output and load, {method}", ylabel="MW")
            warmest_c = plan.series("building", "t_room_c").max(axis=1)
            rooms.plot(range(1, len(warmest_c) + 1), warmest_c, **STYLES[method])
            draw(wind, plan.series("renewable", "p_mw").sum(axis=1), method, STYLES[method])
        heat[0].sharey(heat[1])
        rooms.set(title="Warmest room", xlabel="Hours from noon", ylabel="°C")
        wind.set(title="Wind used", xlabel="Hours from noon", ylabel="MW")
    return [
        [
            name,
            method,
            f"{plan.summary['cost']:,.0f}",
            f"{plan.summary['renewable_curtailed_mwh']:.0f}",
        ]
        for method, plan in plans.items()
    ]


def main() -> None:
    header = ["Case", "Method", "Cost", "Curtailed, MWh"]
    print_table("Steady against dynamic", header, [*compare("small"), *compare("large")])


if __name__ == "__main__":
    main()
