"""A user's controller keeps its chance, its state and the built-in one that it wraps."""

import json
from collections import OrderedDict, defaultdict

import numpy as np
import pytest

import twin
from twin.loop import user_state


class Forgetful(twin.Controller):
    def __init__(self, system):
        super().__init__(system)
        self.visits = {}

    def plan(self, measurements, forecast):
        self.visits[0] = self.visits.get(0, 0) + 1
        return twin.Plan(time=[measurements.time], q_mw={"A": 1 + 0.1 * self.visits[0]})


class IntKeys(Forgetful):
    def save_state(self):
        return {"visits": self.visits}

    def restore_state(self, state):
        self.visits = state["visits"]


class Explorer(IntKeys):
    """It saves its visits, and forgets its generator."""

    def __init__(self, system):
        super().__init__(system)
        self.rng = np.random.default_rng(system.controller_seed)

    def plan(self, measurements, forecast):
        return twin.Plan(time=[measurements.time], q_mw={"A": 1 + self.rng.random()})


class Wrapper(twin.Controller):
    def __init__(self, system):
        super().__init__(system)
        self.inner = twin.controller("gbd", system)

    def plan(self, measurements, forecast):
        return self.inner.plan(measurements, forecast)


class WholeWrapper(Wrapper):
    def save_state(self):
        return self.inner.save_state()

    def restore_state(self, state):
        self.inner.restore_state(state)


def resumed(house, controller, folder):
    twin.run(house, controller, hours=1, out=folder)
    return twin.run(house, controller, hours=2, out=folder, resume=True).kpis


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("twin.loop.running._write_report", lambda _: None)


def test_keys_that_are_numbers_come_back_as_numbers(house, tmp_path, caplog):
    assert resumed(house, IntKeys, tmp_path)["heat_delivered_mwh"] == pytest.approx(1.1 + 1.2)
    assert not caplog.text


@pytest.mark.parametrize(
    ("own", "lost"), [(Forgetful, "self.visits"), (Explorer, "self.rng"), (Wrapper, "self.inner")]
)
def test_what_a_resume_loses_is_named(house, own, lost, tmp_path, caplog):
    resumed(house, own, tmp_path)
    assert f"did not bring back {lost}." in caplog.text


def test_a_controller_with_no_memory_resumes_in_silence(house, holding, tmp_path, caplog):
    resumed(house, holding(), tmp_path)
    assert not caplog.text


def test_a_wrapper_gives_what_gbd_gives_also_after_a_resume(house, tmp_path, caplog):
    wrapped, plain = resumed(house, WholeWrapper, tmp_path), twin.run(house, "gbd", hours=2).kpis
    assert wrapped["cost_overall"] == plain["cost_overall"]
    assert not caplog.text
    with pytest.raises(twin.InputError, match=r"Did you mean .gbd"):
        twin.controller("gdb", house)


def through_json(state):
    return json.loads(json.dumps(user_state.saved(object(), state)))


def test_a_state_comes_back_equal_or_its_types_are_named():
    state = {
        (1, "a"): [(), {None: 1.5, True: (2, [3])}],
        "__twin__": OrderedDict(b=float("inf"), a=10**30),
        "1": "text",
        1: "number",
    }
    assert repr(user_state.state_in(through_json(state))) == repr(state)
    stored = through_json({"counts": defaultdict(int, {1: 2})})
    assert "without the types defaultdict" in next(user_state.losses(object(), stored))


def test_draws_follow_the_seed_and_share_nothing_with_it(house):
    drawn = [twin.run(house, Explorer, hours=1, seed=seed).kpis for seed in (3, 3, 4)]
    first, again, other = (kpis["heat_delivered_mwh"] for kpis in drawn)
    assert first == again != other
    seeds = {house.model_copy(update={"seed": n}).system().controller_seed for n in range(1000)}
    assert len(seeds) == 1000 and min(seeds) > 1000 and max(seeds) < 2**32
    assert not hasattr(house.system(), "seed")
