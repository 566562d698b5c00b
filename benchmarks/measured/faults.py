"""The judge of meters on made-up towns with injected faults.

python -m benchmarks.measured.faults [naming|advice|ranges] [FIRST_SEED] [TOWNS]

Each town differs from its register, and its meters are noisy. Half have a flow meter at every
customer, so that a leak can show.
"""

import logging
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

import twin
from benchmarks.measured.logs import logged, plant_labels
from benchmarks.measured.towns import NOISE_K, QUARTERS, THERMOMETERS, as_built
from benchmarks.references.street_network import MAIN, street_network
from benchmarks.tables import print_table
from simulators.laws.weather_curve import weather_curve_c
from twin.meters.findings import Finding
from twin.meters.judging.judge import judge
from twin.meters.log import Log

HOURS, STEP_S, WITHIN_H = 120, 900, 3
FAULTS_PER_TOWN, ADVISED_PER_TOWN = 10, 2
# By kind of fault: the cause that is right.
CAUSES = {
    "silent": "silent",
    "frozen": "frozen",
    "frozen at full scale": "frozen",
    "dead": "dead",
    "unit": "wrong unit",
    "swapped": "swapped",
    "on the return": "on the return",
    "offset": "offset",
    "leak": "missing water",
}


@dataclass(frozen=True)
class Town:
    stated: twin.Scenario
    built: dict[str, Any]
    is_counted: bool


@dataclass(frozen=True)
class Fault:
    kind: str
    meter: str
    step: int
    spoilt: twin.Scenario

    @property
    def at_s(self) -> float:
        return self.spoilt.start.timestamp() + STEP_S * self.step


def town(seed: int, nodes: int = 100, hours: int = HOURS) -> Town:
    random = np.random.default_rng(seed)
    register = street_network(nodes, seed) | {"hours": hours, "steps": QUARTERS}
    for series in register["series"].values():  # they have three days
        series["values"] = [*series["values"], *series["values"][::-1]]
    boost_k, first = random.uniform(3, 9), random.integers(2, 6)

    class Operator(twin.Controller):
        """Sends hotter water ahead of each morning."""

        def plan(self, measurements: twin.Measurements, forecast: twin.Forecast) -> twin.Plan:
            t_c = weather_curve_c(
                self.system.heat, measurements.latest("series", "value")["outdoor"]
            )
            t_c = min(t_c + boost_k * (0 <= measurements.time.hour - first < 4), 105)
            return twin.Plan(time=[measurements.time], t_supply_c={MAIN: t_c})

    truth = twin.run(built := as_built(register, random), Operator)
    consumers, labels = register["consumers"], plant_labels(truth.scenario.names("source"))
    for name in random.choice(list(consumers), THERMOMETERS, replace=False).tolist():
        labels.append(("heat_node", consumers[name]["node"], "t_supply_c"))
    for name in sorted(consumers, key=lambda name: -consumers[name]["share"])[:3]:
        labels += [("consumer", name, variable) for variable in ("q_mw", "t_return_c")]
    labels += [("consumer", name, "m_kg_s") for name in consumers if seed % 2]
    meters = logged(truth, labels, STEP_S, NOISE_K, seed)
    for meter in meters.values():
        meter["values"] = np.round(meter["values"], 1 if meter["variable"].endswith("_c") else 5)
    return Town(twin.load(register | {"meters": meters}), built, bool(seed % 2))


def faults(town: Town, seed: int) -> Iterator[Fault]:
    """Half of them strike the main plant. Each lasts from its time on, after the second day."""
    random, meters = np.random.default_rng([seed, 1]), town.stated.meters
    sent, back, flow = (f"{MAIN} source {v}" for v in ("t_supply_c", "t_return_c", "m_kg_s"))
    field = [name for name, meter in meters.items() if meter.kind != "source"]
    while True:
        kind = str(random.choice([kind for kind in CAUSES if kind != "leak" or town.is_counted]))
        ending = {"unit": ("_s", "_mw"), "offset": "_c", "on the return": "supply_c"}.get(kind, "")
        names = [sent, back, flow] if random.random() < 0.5 else field
        name = str(random.choice([name for name in names if name.endswith(ending)]))
        name = {"swapped": sent, "leak": flow}.get(kind, name)
        step = int(random.integers(4 * 48, 4 * (town.stated.hours - 7)))
        read = {each: np.array(meters[each].values) for each in {name, back}}
        own, is_thermometer = read[name][step:], name.endswith("_c")
        if kind == "swapped":
            own[:], read[back][step:] = read[back][step:].copy(), own.copy()
        else:
            own[:] = {
                "silent": np.nan,
                "frozen": read[name][step - 1],
                "frozen at full scale": 120 if is_thermometer else 4 * read[name].max(),
                "dead": 0,
                "unit": own * 3.6 ** random.choice([-1, 1]),
                "on the return": read[back][step:],
                "offset": own + random.choice([-1, 1]) * random.uniform(5, 10),
                "leak": own * 1.15,
            }[kind]
        changed = {
            n: meters[n].model_copy(
                update={"values": tuple(None if np.isnan(x) else x for x in v.tolist())}
            )
            for n, v in read.items()
        }
        yield Fault(
            kind, name, step, town.stated.model_copy(update={"meters": {**meters, **changed}})
        )


def found_by(scenario: twin.Scenario, until_s: float) -> list[Finding]:
    return judge(scenario, Log(scenario, (scenario.start.timestamp(), until_s))).findings


def naming(seed: int) -> list[dict[str, Any]]:
    """A row for each fault, and one for the clean logs, which are judged every six hours."""
    own, rows = town(seed), []
    for fault, _ in zip(faults(own, seed), range(FAULTS_PER_TOWN), strict=False):
        found = found_by(fault.spoilt, fault.at_s + 3600 * WITHIN_H)
        causes = [finding.cause for finding in found if finding.meter == fault.meter]
        others = [f for f in found if f.meter != fault.meter and f.cause != "swapped"]
        rows.append(
            {"kind": fault.kind, "named": bool(causes), "rightly": CAUSES[fault.kind] in causes}
        )
        rows[-1] |= {"others": len(others), "meter": fault.meter, "found": [*map(str, found)]}
    times_s = own.stated.start.timestamp() + 3600 * np.arange(24, HOURS + 1, 6)
    false = {(f.meter, f.cause): str(f) for s in times_s for f in found_by(own.stated, s)}
    return [*rows, {"kind": "clean", "others": len(false), "found": [*false.values()]}]


def advice(seed: int) -> list[dict[str, Any]]:
    """At a whole hour, up to six hours into the fault."""
    own, rows, random = town(seed), [], np.random.default_rng([seed, 2])
    for fault, _ in zip(faults(own, seed), range(ADVISED_PER_TOWN), strict=False):
        at = pd.Timestamp(
            fault.at_s // 3600 * 3600 + 3600 * random.integers(1, 7), unit="s", tz="UTC"
        )

        def advised(scenario: twin.Scenario, at: pd.Timestamp = at) -> tuple[float, bool]:
            found = twin.advise(scenario, at, overrides={"control.horizon_hours": 12})
            return found.series("source", "t_supply_c")[MAIN].iloc[0], found.summary["held"]

        t_c, held = advised(fault.spoilt)
        off_k = 0.0 if held else abs(t_c - advised(own.stated)[0])
        rows.append({"kind": fault.kind, "meter": fault.meter, "held": held, "off_k": off_k})
    return rows


def ranges(seed: int) -> list[dict[str, Any]]:
    """The truth of a group of pipes is that of its sum."""
    own = town(seed, hours=72)
    fit, built = twin.calibrate(own.stated), twin.load(own.built)

    def total(scenario: twin.Scenario, of: Callable[[Any], float]) -> float:
        return sum(of(pipe) * pipe.length_m for pipe in scenario.heat.pipes.values())

    def ratio(of: Callable[[Any], float]) -> float:
        return total(built, of) / total(own.stated, of)

    free = [n for n in built.consumers if f"{n} consumer t_return_c" not in own.stated.meters]
    warmer_k = [built.consumers[n].t_return_c - own.stated.consumers[n].t_return_c for n in free]
    truth = {
        "loss of all pipes": ratio(lambda pipe: pipe.loss_w_mk),
        "volume of the pipes": ratio(lambda pipe: pipe.diameter_m**2),
        "unmetered returns, K": np.average(
            warmer_k, weights=[built.consumers[n].share for n in free]
        ),
    }
    rows = []
    for factor, value, low, high, is_determined in fit.factors.itertuples(index=False):
        if sizes_mm := [float(word) for word in factor.split() if word.isdigit()]:
            pipes = own.stated.heat.pipes.items()
            names = [
                n for n, p in pipes if sizes_mm[0] - 1 < 1000 * p.diameter_m < sizes_mm[-1] + 1
            ]
            lost = (
                [s.heat.pipes[n].loss_w_mk * s.heat.pipes[n].length_m for n in names]
                for s in (built, own.stated)
            )
            truth[factor] = np.divide(*map(sum, lost))
        if is_determined:
            kind = "loss of one size" if sizes_mm else factor
            rows.append({"kind": kind, "holds": low <= truth[factor] <= high, "value": value})
            rows[-1] |= {"truth": truth[factor], "low": low, "high": high}
    return rows


def measured(part: str, first: int, towns: int) -> pd.DataFrame:
    with ProcessPoolExecutor(2, get_context("spawn"), logging.disable, (logging.WARNING,)) as pool:
        by_town = pool.map(globals()[part], range(first, first + towns))
        return pd.DataFrame([row for rows in by_town for row in rows])


def main(part: str, first: int = 700, towns: int = 30) -> None:
    rows = measured(part, first, towns)
    sums = {
        "naming": {"named": "sum", "rightly": "sum", "others": "sum"},
        "advice": {"held": "sum", "off_k": "max"},
        "ranges": {"holds": "sum"},
    }[part]
    counts = Counter(rows["kind"])
    table = rows.groupby("kind").agg(sums).astype(float).round(1)
    cells = ([kind, counts[kind], *own] for kind, *own in table.itertuples())
    print_table(f"{towns} towns of {HOURS} hours", ["Kind", "Count", *sums], cells)


if __name__ == "__main__":
    for each in sys.argv[1:2] or ("naming", "advice", "ranges"):
        main(each, *map(int, sys.argv[2:]))
