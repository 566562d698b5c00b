"""`twin.replay`: the network driven by its meters, stored as a run and compared with the rest."""

import shutil
import tempfile
import weakref
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.held_files import remove
from scenarios.loading import Source
from scenarios.meter_samples import HOUR_S
from simulators.signals import encode
from twin.loop.recorder import Recorder
from twin.loop.request import new_run
from twin.meters import findings, period
from twin.meters.comparison import Pairing, Probes, bias_and_rmse, usual_error
from twin.meters.drive import Drive
from twin.meters.findings import Finding
from twin.meters.judging.judge import judge
from twin.meters.network import INFLOW, DrivenNetwork
from twin.meters.tables import as_csv, records
from twin.progress import progress_bar
from twin.replays.readings import DrivenPlants
from twin.replays.returns import Returns
from twin.reports.replay import COMPARED, RESIDUALS, RETURNS, write_replay_report
from twin.results import Result, layout
from twin.results.durable import is_vacant
from twin.results.reading import blamed_on
from twin.results.writer import RunWriter

LABEL = "replay"  # in the place of a run's controller
RESIDUAL_COLUMNS = ["kind", "name", "variable", "samples", "bias", "rmse", "meter"]


class Replay(Result):
    """A run that followed the meters."""

    @cached_property
    def meters(self) -> pd.DataFrame:
        """A row per meter: whether it drives or is compared, and what was left out and why."""
        return pd.DataFrame(self.info[LABEL]["meters"])

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """Simulated less measured, a row per compared meter, the worst first."""
        rows = pd.DataFrame(self.info[LABEL]["residuals"], columns=RESIDUAL_COLUMNS)
        return rows.astype({"bias": float, "rmse": float})

    @cached_property
    def findings(self) -> pd.DataFrame:
        """A row per fault of a meter or of the network, the latest first."""
        return findings.from_records(self.info[LABEL].get("findings", []))

    def compared(self, meter: str) -> pd.DataFrame:
        """The columns `measured` and `simulated` of one meter, by the start of each sample."""
        with blamed_on(self.path / COMPARED):
            rows = pd.read_parquet(self.path / COMPARED, filters=[("meter", "==", meter)])
        if rows.empty:
            raise KeyError(f"no meter {meter!r} was compared; see `residuals`")
        return rows.set_index("time")[["measured", "simulated"]]


def replay(
    scenario: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    influx: str | None = None,
    progress: bool = False,
) -> Replay:
    """Drive the heat network with the meters of sources and substations, and compare the others.

    Without `out` the results live in a temporary folder for as long as the returned object does.
    """
    if out is not None:
        _refuse_occupied(Path(out), overwrite)
    loaded = period.over_its_period(period.metered_scenario(scenario, overrides), influx)
    span = period.period_of(loaded)
    loaded = period.stepped(loaded, span[0], loaded.hours, loaded.steps.network_s)
    judged = judge(loaded, period.whole_log(loaded, span))
    folder = Path(out if out is not None else tempfile.mkdtemp(prefix="twin-"))
    try:
        with RunWriter(folder) as writer, threadpool_limits(1, "blas"):
            _store(Drive(loaded, judged.log), judged.findings, writer, progress)
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    result = Replay(folder)
    period.announce(result.info[LABEL]["warnings"], result.info[LABEL]["notes"])
    if out is None:
        weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    else:
        write_replay_report(result)
    return result


def _refuse_occupied(folder: Path, overwrite: bool) -> None:
    if is_vacant(folder):
        return
    if not (folder / layout.RUN).is_file() or Result(folder).controller != LABEL:
        raise InputError(f"{folder} exists and holds no replay: choose a new or empty folder")
    if not overwrite:
        raise InputError(f"{folder} already holds a replay: add --overwrite, or choose another")


def _store(drive: Drive, found: list[Finding], writer: RunWriter, progress: bool) -> None:
    scenario, log = drive.scenario, drive.log
    info = new_run(scenario, "heat-led", {}, at_present=False).info
    info |= {"controller": LABEL, "run_id": info["run_id"].replace("heat-led", LABEL)}
    writer.clear()
    for name in (RESIDUALS, COMPARED, RETURNS, findings.FILE):
        remove(writer.folder / name)
    writer.begin(info, 0)
    plants = DrivenPlants(DrivenNetwork(drive))
    # The heat in store is counted from the metered start, and not from the scenario's own.
    begun = {"time_s": 0, "readings": dict.fromkeys(("heat", "buildings"), encode(plants.first))}
    recorder = Recorder(scenario, LABEL, writer, begun, pace=None, on_stored=lambda _: None)
    probes = Probes(drive, [track for track in log.tracks if not drive.drives(track)])
    per_hour, returns = 3600 // drive.step_s, Returns(drive)
    with progress_bar(scenario.hours, "h", progress) as show:
        for steps, day, inflow_kg_s in plants.days():
            probes.add(steps, day["heat"] | day["buildings"] | {INFLOW: inflow_kg_s})
            returns.add(day["heat"])
            for first in range(0, len(inflow_kg_s), per_hour):
                hour = slice(first, first + per_hour)
                recorder.store({p: {k: v[hour] for k, v in own.items()} for p, own in day.items()})
                show((steps.start + hour.stop) / per_hour)

    pairings = probes.pairings()
    simulated = [
        p.simulated(drive.edges_s, row) for p, row in zip(pairings, probes.values[0], strict=True)
    ]
    ranking, warm = returns.ranked()
    info[LABEL], table = _outcome(drive, pairings, simulated, found), findings.table(found + warm)
    info[LABEL] |= {"findings": records(table), "returns": records(ranking)}
    writer.write(findings.FILE, as_csv(table))
    writer.write(RETURNS, as_csv(ranking))
    writer.write(COMPARED, _compared(pairings, simulated).to_parquet())
    writer.write(
        RESIDUALS, as_csv(pd.DataFrame(info[LABEL]["residuals"], columns=RESIDUAL_COLUMNS))
    )
    writer.begin(info, 3600 * scenario.hours)
    writer.set_status("complete")


def _outcome(
    drive: Drive, pairings: list[Pairing], simulated: list[Array], found: list[Finding]
) -> dict[str, Any]:
    log, ranked = drive.log, []
    for pairing, values in zip(pairings, simulated, strict=True):
        count, bias, rmse = bias_and_rmse(values - pairing.measured)
        figures = (count, bias, rmse) if count else (0, None, None)
        row = dict(
            zip(RESIDUAL_COLUMNS, (*pairing.track.key, *figures, pairing.track.name), strict=True)
        )
        ranked.append((-rmse / usual_error(pairing) if count else 1.0, row))
    compared = {pairing.track.name: pairing.left_out for pairing in pairings}
    meters: list[dict[str, Any]] = [
        {
            "meter": track.name,
            **dict(zip(RESIDUAL_COLUMNS, track.key, strict=False)),
            "role": "compared" if track.name in compared else "drives",
            "step_s": track.step_s,
            "left_out": compared.get(track.name, track.left_out),
        }
        for track in log.tracks
    ]
    warnings = [*findings.warnings(found, log.period[1] - HOUR_S), *drive.warnings]
    if not pairings:
        warnings.append(
            "every meter drives the network, so none is left to compare. Add the plant's return "
            "temperature, or the supply temperature of a substation or a node."
        )
    left_out = period.left_out_note(meter["left_out"] for meter in meters)
    return {
        "residuals": [row for _, row in sorted(ranked, key=lambda pair: pair[0])],
        "meters": meters,
        "warnings": warnings,
        "notes": [*drive.scenario.notes, *log.notes(), *left_out],
    }


def _compared(pairings: list[Pairing], simulated: list[Array]) -> pd.DataFrame:
    def joined(arrays: list[Array]) -> Array:
        return np.concatenate([np.zeros(0), *arrays])

    names = [pairing.track.name for pairing in pairings]
    columns = {
        "time": pd.to_datetime(joined([p.edges_s[:-1] for p in pairings]), unit="s", utc=True),
        "meter": np.repeat(np.array(names, dtype=str), [len(values) for values in simulated]),
        "measured": joined([pairing.measured for pairing in pairings]),
        "simulated": joined(simulated),
    }
    return pd.DataFrame(columns)
