"""Calibration and advice on simulated towns, whose truth is known.

python -m benchmarks.measured.towns [calibration|agreement]
"""

import copy
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import twin
from benchmarks.measured.logs import logged, plant_labels
from benchmarks.references.street_network import street_network
from benchmarks.tables import print_table
from scenarios.loading.starter import write_starter
from scenarios.schema import HEAT_UNIT_KINDS

THERMOMETERS, NOISE_K = 5, 0.3
FIT_HOURS, HOURS = 48, 72
ADVISED_HOURS = (6, 20)
QUARTERS = {"network_s": 900, "buildings_s": 900}


def as_built(register: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    """It errs in ways that no fit can follow wholly: by pipe, and by customer."""
    town = copy.deepcopy(register)
    pipes = town["heat"]["pipes"].values()
    ageing, volume = random.uniform(1.25, 1.9), random.choice([0.8, 1.3])
    by_size = {size: random.lognormal(0, 0.15) for size in sorted({p["diameter_m"] for p in pipes})}
    for pipe in pipes:
        pipe["loss_w_mk"] *= ageing * by_size[pipe["diameter_m"]] * random.lognormal(0, 0.1)
        pipe["diameter_m"] *= np.sqrt(volume * random.lognormal(0, 0.05))
    warmer_k = random.uniform(-3, 3)
    for consumer in town["consumers"].values():
        consumer["share"] *= random.lognormal(0, 0.05)
        consumer["t_return_c"] += warmer_k + random.normal(0, 1)
    return town


def unmetered_error(seed: int, nodes: int = 100) -> pd.DataFrame:
    """Of the supply at the nodes with no meter, after the fitted hours: `stated` and `fitted`."""
    random = np.random.default_rng(seed)
    register = street_network(nodes, seed) | {"hours": HOURS, "steps": QUARTERS}
    truth = twin.run(as_built(register, random), "heat-led")
    ends = sorted({consumer["node"] for consumer in register["consumers"].values()})
    read = random.choice(ends, THERMOMETERS, replace=False).tolist()
    labels = plant_labels(truth.scenario.names("source"))
    labels += [("heat_node", node, "t_supply_c") for node in read]
    stated = twin.load(register | {"meters": logged(truth, labels, 900, NOISE_K, seed)})
    until = stated.start + pd.Timedelta(hours=FIT_HOURS)
    fit = twin.calibrate(stated, until)

    true_c = truth.series("heat_node", "t_supply_c")[until:].drop(columns=read)
    true_c = true_c.loc[:, true_c.min() > 50]  # not the idle second plant's branch

    def errors_k(scenario: twin.Scenario) -> dict[str, float]:
        simulated_c = twin.replay(scenario).series("heat_node", "t_supply_c")[until:]
        missed_k = (simulated_c[true_c.columns] - true_c).to_numpy()
        return {"mean absolute": np.abs(missed_k).mean(), "rms": np.sqrt(np.mean(missed_k**2))}

    return pd.DataFrame({"stated": errors_k(stated), "fitted": errors_k(fit.scenario)})


def disagreement(run: twin.Result, hour: int) -> dict[str, float]:
    """Between the advice from a run's logs and that run's own plan, over the first six hours."""
    scenario = run.scenario
    labels = plant_labels(scenario.names("source"))
    for kind, variables in (
        *((kind, ("q_mw",)) for kind in HEAT_UNIT_KINDS),
        ("tank", ("stored_mwh", "charge_mw")),
        ("building", ("q_mw", "m_kg_s", "t_room_c")),
        *((kind, ("p_mw",)) for kind in ("generator", "chp")),
    ):
        labels += [
            (kind, name, variable) for name in scenario.names(kind) for variable in variables
        ]
    at = scenario.start + pd.Timedelta(hours=hour)
    advice = twin.advise(
        scenario, at, overrides={"meters": logged(run, labels, scenario.steps.network_s)}
    )
    plans = run.plans()
    plans = plans[(plans["issued"] == at) & (plans["time"] < at + pd.Timedelta(hours=6))]

    def differences(kinds: tuple[str, ...], variable: str) -> pd.DataFrame:
        rows = plans[plans["kind"].isin(kinds) & (plans["variable"] == variable)]
        rows = rows.drop_duplicates(["time", "name"]).pivot(
            index="time", columns="name", values="value"
        )
        advised = pd.concat(
            [advice.series(k, variable) for k in kinds if scenario.names(k)], axis=1
        )
        return (rows.resample("h").mean() - advised).dropna().abs()

    demand_mw = advice.series("heat_network", "demand_mw").iloc[:6].mean(axis=None)
    main = advice.series("source", "m_kg_s").sum().idxmax()
    return {
        "supply_k": differences(("source",), "t_supply_c")[main].mean(),
        "units": differences(HEAT_UNIT_KINDS, "q_mw").mean(axis=None) / demand_mw,
    }


def calibration() -> None:
    def row(seed: int) -> list[object]:
        cells: list[object] = [seed]
        for stated_k, fitted_k in unmetered_error(seed).to_numpy():
            cells += [f"{stated_k:.2f} → {fitted_k:.2f}", f"{100 * (1 - fitted_k / stated_k):.0f}"]
        return cells

    header = ["Town", "Mean absolute error, K", "Removed, %", "RMSE, K", "Removed, %"]
    print_table("Supply at the nodes with no meter", header, map(row, range(11, 17)))


def agreement() -> None:
    def rows(template: str) -> Iterator[list[object]]:
        write_starter(Path(template))
        for label, source in (
            ("`twin new`", template),
            ("`utility`", "utility"),
            ("`small`", "small"),
        ):
            run = twin.run(source, hours=max(ADVISED_HOURS) + 1, forecast="perfect")
            for hour in ADVISED_HOURS:
                found = disagreement(run, hour)
                yield [label, hour, f"{found['supply_k']:.1f}", f"{100 * found['units']:.1f}"]

    header = ["Scenario", "Hour", "Supply, K", "Each unit's heat, % of the demand"]
    with tempfile.TemporaryDirectory() as folder:
        print_table("Advice against the run's own plan", header, rows(folder))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("calibration", "agreement"):
        {"calibration": calibration, "agreement": agreement}[part]()
