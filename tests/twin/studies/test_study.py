import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from twin.cli import build_app

TWIN = Path(sys.executable).with_name("twin")
ARGUMENTS = ["--controllers", "heat-led,mine.py:Follower,mine.py:NotANumber", "--seeds", "3"]


def repeatable(runs):
    return runs[[column for column in runs if "seconds" not in column]].reset_index(drop=True)


def read_runs(folder):
    return pd.read_csv(folder / "runs.csv", float_precision="round_trip")


@pytest.fixture(scope="module")
def first(project):
    """The command on one local worker, into its default folder."""
    command = [TWIN, "study", ".", *ARGUMENTS, "--workers", "1", "--json"]
    done = subprocess.run(command, cwd=project, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    printed = json.loads(done.stdout)
    return project / printed["path"], printed, done.stderr


def test_a_bad_plan_fails_its_own_runs_in_view(first):
    folder, printed, stderr = first
    runs = read_runs(folder)
    assert runs["status"].tolist() == ["complete"] * 6 + ["failed"] * 3
    assert runs["error"][6:].str.contains(r"p_mw\['engine'\] is nan").all()
    assert (printed["runs"], printed["failed"]) == (9, 3)
    assert pd.read_csv(folder / "summary.csv")["failed"].tolist() == [0, 0, 3]
    notice = "3 of 3 runs of mine.py:NotANumber failed"
    assert notice in stderr and notice in (folder / "report.html").read_text(encoding="utf-8")
    assert json.loads((folder / "study.json").read_text())["seeds"] == [0, 1, 2]


def test_a_row_equals_a_single_run_and_regret_is_against_perfect_gbd(project, first):
    row = read_runs(first[0]).iloc[5]
    alone = twin.run(project, f"{project}/mine.py:Follower", seed=2).kpis["cost_overall"]
    best = twin.run(project, "gbd", forecast="perfect").kpis["cost_overall"]
    assert row["cost_overall"] == pytest.approx(alone, rel=1e-12)
    assert row["regret"] == pytest.approx(alone - best)


def test_a_finished_study_starts_no_worker_and_keeps_its_figures(project, first, monkeypatch):
    monkeypatch.chdir(project)
    monkeypatch.delattr("twin.studies.cluster.connected")
    out = shutil.copytree(first[0], project / "again")
    arguments = ["study", ".", "--controllers", "heat-led,mine.py:Follower", "--seeds", "3"]
    result = CliRunner().invoke(build_app(), [*arguments, "--out", str(out)])
    assert result.exit_code == 0 and "Paired differences" in result.stdout
    assert read_runs(out)["solve_seconds_max"].equals(read_runs(first[0])["solve_seconds_max"][:6])


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers that start in an empty folder, as on other machines."""
    address_file = tmp_path / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--scheduler-file", address_file, "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *shared]
            process = subprocess.Popen(command, cwd=tmp_path, env=environment)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        from distributed import Client

        with Client(scheduler_file=address_file, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client.scheduler.address, workers


def test_a_cluster_loses_a_worker_and_no_run(project, first, cluster, tmp_path, monkeypatch):
    address, workers = cluster
    monkeypatch.chdir(project)
    out = shutil.copytree(first[0], tmp_path / "study")
    fuse = tmp_path / "fuse"
    fuse.touch()

    class Idle(twin.Controller):
        def plan(self, measurements, forecast):
            return twin.Plan(time=forecast.values.index)

    def kills_its_first_worker(system):
        try:
            fuse.unlink()
        except FileNotFoundError:
            return Idle(system)
        os.kill(os.getpid(), 9)

    controllers = {"heat-led": "heat-led", "copy": "mine.py:Follower"}
    controllers["killer"] = kills_its_first_worker
    study = twin.study(".", controllers, seeds=3, scheduler=address, out=out)

    time.sleep(0.1)
    assert sorted(worker.poll() or 0 for worker in workers) == [-9, 0]
    assert study.runs["status"].tolist() == ["complete"] * 9
    before, after = read_runs(first[0]), read_runs(out)
    # What was stored was not done again, and what was done again on two workers came out equal.
    assert after["solve_seconds_max"][:3].equals(before["solve_seconds_max"][:3])
    assert (after["solve_seconds_max"][3:6] != before["solve_seconds_max"][3:6]).all()
    pd.testing.assert_frame_equal(
        *(repeatable(runs[3:6]).loc[:, "error_scale":"regret"] for runs in (before, after)),
        check_exact=True,
        check_dtype=False,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--controllers gdb", "did you mean gbd"),
        ("--controllers gbd,gbd", "has gbd twice"),
        ("--seeds 0", "--seeds needs at least one"),
        ("--seeds 99999999999", "at most 100,000 runs"),
        ("--error-scales 1,high", "takes numbers"),
        ("--error-scales -1", "0 or more"),
        ("--sweep hours", "give a key and its values"),
        ("--sweep seed=1,2", "use --seeds"),
        ("--sweep prices.surplus_per_mhw=1,2", "surplus_per_mhw"),
        ("--workers 0", "give 1 or more"),
        ("--out .", "holds no study"),
    ],
)
def test_bad_input_is_refused_before_any_run(project, monkeypatch, arguments, message):
    monkeypatch.chdir(project)
    result = CliRunner().invoke(build_app(), ["study", ".", *arguments.split()])
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_folder_of_another_scenario_is_left_alone(project, first):
    before = (first[0] / "runs.csv").read_bytes()
    with pytest.raises(twin.InputError, match="another scenario"):
        twin.study(project, "heat-led", hours=3, out=first[0])
    assert (first[0] / "runs.csv").read_bytes() == before
