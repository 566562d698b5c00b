"""Faults of Windows, injected as its bug reports describe them."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import mslex
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import twin
from scenarios import held_files
from scenarios.readers.tables.spreadsheet import write_csv
from twin.loop.processes import SimulatorProcess
from twin.reports.page import Page
from twin.shell import command_line
from twin.studies import running

# Where Windows would hang, this raises.
BLOCKING_STANDARD_INPUT = """
import os, sys, threading

reading, started, read = [], threading.Event(), os.read

def noted_read(descriptor, size):
    reading.append(os.fstat(descriptor))
    started.set()
    return read(descriptor, size)

class NativeLibrary:
    def find_spec(self, name, *_):
        if name == "numpy":
            assert started.wait(60), "nothing watches the parent"
            if any(os.path.samestat(pipe, os.fstat(0)) for pipe in reading):
                raise RuntimeError("importing NumPy hangs")

os.read = noted_read
sys.meta_path.insert(0, NativeLibrary())
"""


def test_a_simulator_process_imports_numpy_while_it_watches_its_parent(tmp_path, monkeypatch):
    class Simulator:
        def __init__(self):
            import numpy

            self.init = self.step = numpy.zeros

    (tmp_path / "sitecustomize.py").write_text(BLOCKING_STANDARD_INPUT)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    process = SimulatorProcess("heat")
    try:
        process.send(Simulator, {})
        assert process.address().startswith("127.0.0.1:")
    finally:
        process.stop()


class Idle(twin.Controller):
    def plan(self, measurements, forecast):
        return twin.Plan(time=forecast.values.index)


@pytest.fixture
def run(switched_run, tmp_path, monkeypatch):
    monkeypatch.setattr("twin.loop.running._write_report", lambda folder: None)
    return lambda **options: twin.run(switched_run.scenario, Idle, out=tmp_path, **options)


@pytest.fixture
def held(monkeypatch):
    """For how many more attempts another program holds each file, by its name."""
    attempts = {}

    def refusing(function, place):
        def attempt(*arguments, **keywords):
            path = Path(arguments[place])
            if attempts.get(path.name, 0) > 0 and ("dir_fd" in keywords or path.exists()):
                attempts[path.name] -= 1
                raise PermissionError(13, "Access is denied", str(path))
            return function(*arguments, **keywords)

        return attempt

    monkeypatch.setattr(os, "replace", refusing(os.replace, 1))
    monkeypatch.setattr(os, "unlink", refusing(os.unlink, 0))
    monkeypatch.setattr(held_files, "_RETRY_S", 0.001)
    return attempts


def test_a_run_waits_for_a_reader_to_let_go(run, held):
    for options in ({}, {"overwrite": True}):
        held |= {"kpis.json": 3, "checkpoint.json": 3, "run.json": 3}
        assert run(hours=2, **options).kpis["hours"] == 2
        assert not any(held.values())

    held["0000000000-0000003600.parquet"] = 3
    assert run(hours=1, overwrite=True).complete
    assert not any(held.values())


def test_a_file_that_stays_open_is_named_and_the_run_resumes(run, held, monkeypatch, tmp_path):
    monkeypatch.setattr(held_files, "PATIENCE_S", 0.02)
    held["kpis.json"] = 10**9

    with pytest.raises(
        twin.RunError, match=r"kpis.json: open in another program.*Close it"
    ) as error:
        run(hours=3)

    assert "--resume" in error.value.__notes__[0]
    assert twin.open_run(tmp_path).kpis["hours"] == 1
    held.clear()
    assert len(run(hours=3, resume=True).series("consumer", "q_mw")) == 36


@pytest.mark.parametrize(
    "write", [lambda path: write_csv(pd.DataFrame({"a": [1]}), path), Page("a", "", []).write]
)
def test_a_table_or_report_that_is_open_stays_whole(held, monkeypatch, tmp_path, write):
    file = tmp_path / "open"
    file.write_text("earlier")
    held["open"] = 10**9
    with monkeypatch.context() as patch:
        patch.setattr(held_files, "PATIENCE_S", 0.02)
        with pytest.raises(PermissionError, match="open in another program"):
            write(file)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]

    held["open"] = 3
    write(file)
    assert file.read_bytes() != b"earlier"


def test_a_study_goes_on_while_its_table_is_open_in_excel(held, monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(held_files, "PATIENCE_S", 0.02)
    monkeypatch.setattr(running, "runs_table", lambda *_: pd.DataFrame({"a": [1]}))
    (tmp_path / "runs.csv").touch()
    held["runs.csv"], kept = 10**9, {}
    store = SimpleNamespace(folder=tmp_path, keep=kept.__setitem__)

    running._collect(None, store, [("a", 1), ("b", 2)], {}, lambda _: None)

    assert kept == {"a": 1, "b": 2}
    assert "runs.csv was not updated: open in another program" in caplog.text


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.text("a \\:.'&()^,;=热", min_size=1, max_size=8))
@example(r"C:\Users\Ann O'Neil\R&D (old)\my run")
@example("D:\\my runs\\")
def test_cmd_exe_reads_a_suggested_command_back_as_its_words(folder):
    words = ["twin", "push", folder, "--influx", "http://localhost:8086"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = command_line(*words)
    assert mslex.split(line, like_cmd=True) == words
