"""A study never passes off an old controller's runs as a new one's."""

import logging
import subprocess
import sys
from contextlib import nullcontext

import numpy as np
import pytest

import twin
from twin.studies import cluster, running, worker
from twin.studies.contenders import contender

Q_MW = 1.0

POLICY = """

from pathlib import Path

import numpy as np
import pandas as pd
import twin

import rule

NAMES, TABLE = {"a", "b", "c", "d"}, pd.DataFrame({"x": [1, 2], "y": ["u", "v"]})


def weight():
    return float(Path(__file__).with_name("weights.txt").read_text())


class Policy(twin.Controller):
    def plan(self, measurements, forecast):
        assert "a" in NAMES and len(TABLE)
        return twin.Plan(time=[measurements.time], q_mw={"A": rule.scaled(weight())})
"""


class Flat(twin.Controller):
    def plan(self, measurements, forecast):
        return twin.Plan(time=[measurements.time], q_mw={"A": Q_MW})


@pytest.fixture
def study(house, tmp_path, monkeypatch):
    """With the workers' own function, in this process, and `heat-led` as the reference."""

    def outcomes(_, tasks):
        return ((key, worker.perform(task)) for key, task in tasks.items())

    def study(controller, scenario=house, out=tmp_path / "study", **options):
        try:
            return twin.study(scenario, [controller], seeds=1, hours=1, out=out, **options)
        finally:
            logging.getLogger("twin").setLevel(logging.NOTSET)

    def report(path, design, tables, notices):
        path.write_text("\n".join(notices))

    monkeypatch.setattr(cluster, "connected", lambda *_: nullcontext())
    monkeypatch.setattr(cluster, "outcomes", outcomes)
    monkeypatch.setattr(running, "write_report", report)
    monkeypatch.setattr("twin.studies.design.REFERENCE", "heat-led")
    return study


@pytest.fixture
def policy(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "rule", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "policy.py").write_text(POLICY)
    (tmp_path / "rule.py").write_text("def scaled(q_mw):\n    return q_mw\n")
    yield f"{tmp_path / 'policy.py'}:Policy"
    sys.modules.pop("rule", None)


def delivered_mwh(result):
    return result.runs["heat_delivered_mwh"][0]


def test_a_changed_global_is_run_anew(study, monkeypatch):
    assert delivered_mwh(study(Flat)) == pytest.approx(1)
    monkeypatch.setitem(Flat.plan.__globals__, "Q_MW", 2.0)
    assert delivered_mwh(study(Flat)) == pytest.approx(2)


def test_changed_weights_are_warned_of_and_overwritten(study, policy, house, tmp_path, caplog):
    (tmp_path / "weights.txt").write_text("1")
    assert "--overwrite" not in (study(policy).path / "report.html").read_text()
    (tmp_path / "weights.txt").write_text("2")
    assert delivered_mwh(study(policy)) == pytest.approx(1)
    assert "were not compared. If any has changed, add --overwrite" in caplog.text
    (tmp_path / "study" / "notes.txt").write_text("mine")
    assert delivered_mwh(study(policy, overwrite=True)) == pytest.approx(2)
    other = study("heat-led", twin.load(house, {"name": "other"}), overwrite=True)
    assert len(list((other.path / "outcomes").iterdir())) == 2
    assert (other.path / "notes.txt").read_text() == "mine"
    with pytest.raises(twin.InputError, match="holds no study"):
        study("heat-led", out=tmp_path, overwrite=True)


def test_a_fingerprint_is_the_same_in_another_process_until_a_neighbour_changes(policy, tmp_path):
    code = (
        f"from twin.studies.contenders import contender; print(contender({policy!r}).fingerprint)"
    )
    before = contender(policy).fingerprint
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == before
    (tmp_path / "rule.py").write_text("def scaled(q_mw):\n    return 2 * q_mw\n")
    del sys.modules["rule"]
    assert contender(policy).fingerprint != before


def test_closures_and_long_arrays_count(holding):
    assert len({contender(holding(q_mw={"A": mw})).fingerprint for mw in (1, 1, 2)}) == 2
    one, other = Flat(None), Flat(None)
    one.weights, other.weights = np.zeros((2, 5000))
    assert contender(one).fingerprint == contender(other).fingerprint
    other.weights[2500] = 1
    assert contender(one).fingerprint != contender(other).fingerprint


def test_a_study_repeats_what_its_runs_warned_of(study, holding):
    page = study(holding(q_mw={"A": 1000})).path / "report.html"
    assert "Holding: q_mw['A'] is 1000" in page.read_text()


def test_a_folder_that_an_earlier_release_named_is_found(study, tmp_path):
    out = tmp_path / "studies" / running.STUDY_ID
    earlier = study("heat-led", out=out).path.rename(out.with_name("0123abcd"))
    assert study("heat-led", out=out).path == earlier
