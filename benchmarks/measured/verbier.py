"""The three commands on a week of a network of 676 nodes: python -m benchmarks.measured.verbier

The network is Verbier's. Its logs are simulated, as only one steady state of it is public.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import yaml

import twin
from benchmarks.commands import LAST_RELEASE, ROOT, checked_out
from benchmarks.measured.logs import logged, plant_labels
from benchmarks.references.public_data import public_data
from benchmarks.tables import print_table

HOURS = 168
TRUTH = {"pipe_loss": [{"factor": 1.4}], "pipe_volume": 1.2}


def write_logs(folder: Path) -> None:
    """Both plants, and flow, heat and both temperatures at every fifth substation."""
    source = public_data() / "verbier"
    week = pd.concat([pd.read_csv(source / "series.csv")] * 3)
    series = {"heat": week["heat_mw"].tolist(), "price": week["price"].tolist()}
    keys = {"extends": str(source), "hours": HOURS, "series": series}
    keys["control"] = {"substations": "self-acting"}
    quarters = {"network_s": 900, "buildings_s": 900}
    run = twin.run(keys | {"calibrations": {"truth": TRUTH}, "steps": quarters}, "heat-led")
    labels = plant_labels(run.scenario.names("source"))
    for name, consumer in list(run.scenario.consumers.items())[::5]:
        labels += [("consumer", name, variable) for variable in ("q_mw", "m_kg_s", "t_return_c")]
        labels.append(("heat_node", consumer.node, "t_supply_c"))
    meters = logged(run, labels, 900, noise=0.2)
    times = pd.date_range(run.scenario.start, periods=4 * HOURS, freq="15min", name="time")
    columns = {f"tag {at}": meter["values"] for at, meter in enumerate(meters.values())}
    pd.DataFrame(columns, times).to_csv(folder / "log.csv", float_format="%.5g")
    keys["meters"] = {
        name: {key: meter[key] for key in ("kind", "element", "variable")}
        | {"file": "log.csv", "column": column}
        for (name, meter), column in zip(meters.items(), columns, strict=True)
    }
    (folder / "scenario.yaml").write_text(yaml.safe_dump(keys), encoding="utf-8")


def timed(*arguments: object, code: Path = ROOT) -> tuple[list[str], dict]:
    """The whole command's CPU seconds, clock seconds and peak memory, and what it printed."""
    command = [Path(sys.executable).with_name("twin"), *map(str, arguments), "--json"]
    with tempfile.TemporaryFile() as printed:
        began, process = (
            time.perf_counter(),
            subprocess.Popen(command, stdout=printed, env=os.environ | {"PYTHONPATH": str(code)}),
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise subprocess.CalledProcessError(status, command)
        printed.seek(0)
        seconds = usage.ru_utime + usage.ru_stime, time.perf_counter() - began
        peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return [f"{figure:.0f}" for figure in (*seconds, peak_mb)], json.load(printed)


def main(folder: Path) -> None:
    if not (folder / "log.csv").exists():
        write_logs(folder)
    fitted = folder / "fitted.yaml"
    calls = {
        "twin replay": ("replay", folder, "--out", folder / "replay"),
        "twin calibrate": ("calibrate", folder, "--until", "2024-01-28T00:00Z", "--out", fitted),
        "twin advise": ("advise", fitted, "--out", folder / "advice"),
    }
    found, rows = {}, []
    with checked_out(LAST_RELEASE) as earlier:
        for name, call in calls.items():
            then, _ = timed(*call, "--overwrite", code=earlier)
            now, _ = found[name] = timed(*call, "--overwrite")
            rows.append([f"`{name}`", *map(" / ".join, zip(now, then, strict=True))])
    header = ["Command", "CPU, s", "Clock, s", "Peak, MB"]
    print_table(f"A week of Verbier, now / at {LAST_RELEASE}", header, rows)
    print(pd.DataFrame(found["twin calibrate"][1]["factors"]).round(2).to_string(index=False))
    print(found["twin calibrate"][1]["verdict"], found["twin advise"][1])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
