import importlib
import pickle
import sys
import threading

import pytest

import twin
from twin.studies.contenders import contender
from twin.studies.design import design_study
from twin.studies.worker import RunTask, perform

RULE = """
import twin
from neighbour_of_rule import SIZE

class Rule(twin.Controller):
    def __init__(self, gain):
        self.gain = gain

    def plan(self, measurements, forecast):
        return self.gain * SIZE
"""


def test_a_sweep_loads_every_combination(project):
    sweep = {"heat_pumps.sea.cop": [2, 4], "series.price": [40, {"value": 60}]}
    design = design_study(project, {"seed": 7}, "heat-led", [0, 1], 2, sweep)
    assert len(design.runs) == 16 and design.seeds == [7, 8]
    last = design.variants[-1]
    assert last.swept == {"heat_pumps.sea.cop": 4, "series.price": '{"value": 60}'}
    assert (last.scenario.heat_pumps["sea"].cop, last.scenario.series["price"].values) == (4, (60,))


def test_each_start_runs_on_its_own_part_of_the_same_series(project):
    prices, starts = {"series.price": list(range(30))}, "2025-01-06T00:00Z, 2025-01-07T01:00+01:00"
    design = design_study(project, prices, "heat-led", [0], 2, {}, starts)
    assert design.starts == ["2025-01-06T00:00Z", "2025-01-07T00:00Z"]
    assert len({run.key for run in design.runs}) == 2 and len(design.runs) == 4
    assert design.variants[1].scenario.series == design.scenario.series
    for wrong, text in ((["2025-01-06T00:00Z"] * 2, "twice"), ("2025-02-01T00:00Z", "it ends at")):
        with pytest.raises(twin.InputError, match=text):
            design_study(project, prices, "heat-led", [0], 2, {}, wrong)


@pytest.mark.parametrize(("noise_k", "distinct"), [(0, 1 + 3), (0.2, 3 + 3)])
def test_only_runs_that_must_be_equal_are_shared(project, noise_k, distinct):
    design = design_study(project, {"sensor_noise.water_k": noise_k}, "gbd", [0, 1], 3, {})
    assert len({run.key for run in design.runs + design.references}) == distinct


def test_an_object_travels_with_its_module_and_is_known_by_code_and_settings(tmp_path, monkeypatch):
    (tmp_path / "rule.py").write_text(RULE)
    (tmp_path / "neighbour_of_rule.py").write_text("SIZE = 10")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        rule = importlib.import_module("rule").Rule
        packed, same, other = (contender(rule(gain)) for gain in (2, 2, 3))
        (tmp_path / "rule.py").write_text(RULE + "# edited")
        edited = contender(rule(2))
    del sys.modules["rule"], sys.modules["neighbour_of_rule"]

    assert pickle.loads(packed.shipped).source.plan(None, None) == 20
    assert packed.fingerprint == same.fingerprint
    assert packed.fingerprint not in (other.fingerprint, edited.fingerprint)


def test_a_controller_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(twin.InputError, match="cannot be sent to the workers"):
        contender(lambda system: lock)


def test_a_worker_reports_an_exit_and_another_version(project):
    run = design_study(project, {}, f"{project}/mine.py:Quitter", [1], 1, {}).runs[0]
    shipped = run.variant.shipped, run.controller.shipped
    assert "no licence" in perform(RunTask(*shipped, 1, 0, twin.__version__)).error
    assert "install 0.0.1" in perform(RunTask(*shipped, 1, 0, "0.0.1")).error
