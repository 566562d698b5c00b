"""Folders that earlier releases wrote, and folders that are damaged or too new.

Never write the folders in stored/ anew. A new format gets new ones beside them.
"""

import json
import shutil
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from simulators.laws.costs import with_overall
from twin.cli import build_app
from twin.influx.points import lines
from twin.replays.replay import Replay
from twin.reports.run import write_report
from twin.results import chunks
from twin.studies import cluster
from twin.studies.worker import Outcome

STORED = Path(__file__).with_name("stored")
PART = "0000000000-0000003600.parquet"


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(STORED / "run-1", tmp_path / "run")


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(STORED / "study-1", tmp_path / "study")


def cli(*arguments):
    return CliRunner().invoke(build_app(), [str(argument) for argument in arguments])


def test_a_run_of_format_1_opens(run):
    result = twin.open_run(run)
    assert (result.complete, result.controller, result.scenario.hours) == (True, "heat-led", 1)
    produced_mwh = result.series("chp", "q_mw").sum(axis=1).mean()
    assert produced_mwh == pytest.approx(result.kpis["heat_produced_mwh"])
    assert len(result.solves) == 1
    assert len(list(lines(result.run_id, next(chunks(result))))) > 100
    assert cli("report", run).exit_code == 0


def test_a_new_run_has_all_that_format_1_had(run, tmp_path):
    old = twin.open_run(run)
    new = twin.run(old.scenario, old.controller, out=tmp_path / "new")
    assert set(new.info) >= set(old.info)
    assert set(new.kpis) >= set(old.kpis)
    assert set(new.variables) >= set(old.variables)
    for table in ("timeseries.parquet", "plans.parquet"):
        was, now = (pd.read_parquet(result.path / table).dtypes for result in (old, new))
        assert now[was.index].equals(was)
    assert cli("report", new.path, run, "--out", tmp_path).exit_code == 0


def test_a_gbd_run_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(STORED / "run-1-gbd", tmp_path / "run")
    stored = twin.open_run(folder)
    first_hour_mw = stored.series("chp", "q_mw")
    result = twin.run(stored.scenario, hours=3, out=folder, resume=True)
    assert list(result.solves["status"]) == ["converged"] * 3
    assert result.series("chp", "q_mw")[:12].equals(first_hour_mw)
    assert abs(result.kpis["heat_balance_residual_mwh"]) < 1e-9
    # The release that wrote the first hour reached this cost in three.
    assert result.kpis["cost_adjusted"] < 1.005 * 4582.01
    assert (folder / "report.html").exists()


def test_a_run_of_the_second_release_goes_on_as_it_would_have_there(tmp_path):
    """With loops, a tank, bids, a warm-up, and a unit that must stay off after its trip."""
    folder = shutil.copytree(STORED / "run-1-eventful", tmp_path / "run")
    result = twin.run(twin.open_run(folder).scenario, hours=3, out=folder, resume=True)
    assert result.kpis["cost_overall"] == pytest.approx(5680.897200748786, rel=1e-6)
    assert abs(result.kpis["heat_balance_residual_mwh"]) < 1e-9


def test_a_dispatch_of_format_1_is_planned_again_with_all_that_it_had(tmp_path):
    folders = STORED / "dispatch-1", tmp_path
    old = json.loads((folders[0] / "dispatch.json").read_text())
    twin.dispatch(twin.load(old["scenario"]), out=tmp_path)
    new = json.loads((tmp_path / "dispatch.json").read_text())
    assert set(new) >= set(old)
    assert set(new["summary"]) >= set(old["summary"])
    was, now = (pd.read_parquet(folder / "timeseries.parquet") for folder in folders)
    # At negative prices the stored plan earned from pump head that no plant would give.
    price = twin.load(old["scenario"]).series["price"].values[:6]
    old_cost, new_cost = (
        plan["summary"]["objective"]
        - rows.query("kind == 'pump'").groupby("time")["value"].sum() @ price
        for plan, rows in ((old, was), (new, now))
    )
    assert new_cost < 1.001 * old_cost
    assert now.dtypes[was.columns].equals(was.dtypes)
    keys = ["time", "kind", "name", "variable"]
    assert len(was.merge(now, on=keys)) == len(was)


def test_a_study_of_format_1_goes_on_with_the_same_columns(study, monkeypatch):
    def as_stored(_, tasks):
        run = twin.open_run(STORED / "run-1")
        return ((key, Outcome(with_overall(run.scenario, run.kpis))) for key in tasks)

    monkeypatch.setattr(cluster, "connected", lambda *_: nullcontext())
    monkeypatch.setattr(cluster, "outcomes", as_stored)
    tables = {file: pd.read_csv(file).columns for file in study.glob("*.csv")}
    was = json.loads((study / "study.json").read_text())
    scenario = twin.Scenario.model_validate(was["scenario"])
    twin.study(scenario, was["controllers"], seeds=was["seeds"], out=study)
    assert len(tables) == 3
    assert all(set(pd.read_csv(file)) >= set(columns) for file, columns in tables.items())
    assert set(json.loads((study / "study.json").read_text())) >= set(was)


def test_a_newer_format_asks_for_an_upgrade(run, study):
    for file in (run / "run.json", study / "study.json"):
        file.write_text('{"format_version": 99}')
    with pytest.raises(twin.InputError, match="format_version 99, from a newer twin"):
        twin.open_run(run)
    with pytest.raises(twin.InputError, match="format_version 99, from a newer twin"):
        twin.study("small", "heat-led", out=study)


@pytest.mark.parametrize(
    "name", ["run.json", "kpis.json", f"timeseries.parquet/{PART}", f"plans.parquet/{PART}"]
)
@pytest.mark.parametrize("content", [b"", b"{}", b"[1]", b"\xff\x00PAR1"])
def test_a_damaged_file_is_named(run, name, content):
    (run / name).write_bytes(content)
    done = cli("report", run)
    assert done.exit_code == 2
    assert f"{run / name} is damaged" in done.stderr
    with pytest.raises(twin.InputError, match="is damaged"):
        result = twin.open_run(run)
        result.series("chp", "q_mw"), result.solves


def test_a_missing_hour_is_not_passed_over(run):
    (run / "timeseries.parquet" / PART).unlink()
    with pytest.raises(twin.InputError, match="the part after hour 0 is missing"):
        twin.open_run(run).series("chp", "q_mw")


@pytest.mark.parametrize("checkpoint", [None, "{}", '{"format_version": 99}'])
def test_resuming_without_a_usable_checkpoint_changes_nothing(run, checkpoint):
    if checkpoint:
        (run / "checkpoint.json").write_text(checkpoint)
    stored = twin.open_run(run)
    with pytest.raises(twin.InputError, match=r"checkpoint\.json"):
        twin.run(stored.scenario, hours=2, out=run, resume=True)
    assert twin.open_run(run).info == stored.info
    assert len(stored.series("chp", "q_mw")) == 12


def test_a_report_replaces_no_file_of_another_type(run):
    assert cli("report", run, "--out", run / "run.json").exit_code == 2
    assert twin.open_run(run).complete


def test_a_replay_from_before_the_findings(tmp_path):
    replay = Replay(STORED / "replay-1")
    assert replay.findings.empty
    assert set(replay.residuals["meter"]) >= {"back", "arriving.farm"}
    page = write_report(replay.path, tmp_path / "report.html").read_text("utf-8")
    assert "arriving.farm" in page


def test_a_fit_that_widens_its_pipes_still_does():
    main = twin.load(STORED / "fit-1.yaml").heat.pipes["main"]
    assert (main.diameter_m, main.length_m) == (pytest.approx(0.21 * 1.201**0.5), 1800)
    again = twin.load(STORED / "fit-1.yaml", {"calibrations.fit 1.same_friction": True})
    kept = again.heat.pipes["main"]
    assert kept.length_m * kept.diameter_m**2 == pytest.approx(1800 * main.diameter_m**2)
    assert kept.length_m / kept.diameter_m**5 == pytest.approx(1800 / 0.21**5)


def test_advice_goes_on_in_a_folder_from_before_the_history(tmp_path):
    out = shutil.copytree(STORED / "advice-1", tmp_path / "advice")
    short = {"control.horizon_hours": 2}
    twin.advise("logged", "2025-01-13T04:00Z", overrides=short, out=out, overwrite=True)
    assert pd.read_csv(out / "history.csv")["time"].str[11:13].tolist() == ["03", "04"]
