"""The Gymnasium environment, against Gymnasium's own checks and against `twin.Simulation`."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import twin

ACTIONS = {"t_supply_c": ["plant"], "charge_mw": ["tank"]}
NOISY = {"sensor_noise.water_k": 0.3, "control.delay_s": 600}


@pytest.fixture(scope="module")
def env():
    return twin.env("utility", ACTIONS, hours=4, overrides=NOISY)


@pytest.mark.filterwarnings("error", "ignore:.*(symmetric and normalized|not having a spec)")
def test_gymnasium_finds_no_fault(env):
    check_env(env)
    assert env.action_space.low.tolist() == [68, -30]
    assert env.action_space.high.tolist() == [100, 30]


def test_an_episode_is_the_simulation_of_its_day_and_seed(env):
    _, begun = env.reset(seed=5)
    sim, rewards = twin.Simulation("utility", hours=4, overrides=NOISY, **begun), []
    for t_c, charge_mw in ((90, 10), (80, -5), (500, 0), (75, -99)):
        observed, reward, is_terminated, is_truncated, info = env.step([t_c, charge_mw])
        setpoints = {
            "t_supply_c": {"plant": min(t_c, 100)},
            "charge_mw": {"tank": max(charge_mw, -30)},
        }
        sim.advance(twin.Plan(time=[sim.time], **setpoints))
        rewards.append(reward)
        seen = dict(zip(env.observation_names, observed, strict=True))
        read_c = sim.measurements().latest("heat_node", "t_supply_c")["east"]
        assert seen["heat_node east t_supply_c"] == pytest.approx(read_c)
        assert seen["forecast heat 2"] == pytest.approx(
            sim.forecast().values["heat"].iloc[8:12].mean()
        )
        assert (is_terminated, is_truncated) == (False, sim.done)
    assert info["kpis"] == pytest.approx(sim.kpis)
    assert -sum(rewards) == pytest.approx(sim.kpis["cost_overall"], rel=1e-9)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([80, 0])


def test_episodes_begin_on_seeded_days_that_the_series_cover(env):
    starts = [env.reset(seed=seed)[1]["start"] for seed in (*range(12), 0)]
    assert starts[0] == starts[-1] and len(set(starts)) > 5
    assert all("2025-01-06" <= start < "2025-02-10" for start in starts)
    with pytest.raises(twin.InputError, match="it ends at"):
        env.reset(options={"start": "2025-06-01T00:00Z"})


def test_each_copy_of_a_vector_does_what_it_would_alone_through_a_reset(env):
    envs = twin.env("utility", ACTIONS, hours=4, overrides=NOISY, copies=3)
    assert isinstance(envs, gymnasium.vector.VectorEnv)
    actions = np.random.default_rng(0).uniform([70, -20], [95, 20], (7, 3, 2))
    envs.reset(seed=10)
    together = [envs.step(row) for row in actions]
    for copy in range(3):
        env.reset(seed=10 + copy)
        for step, (observed, rewards, _, truncated, _) in enumerate(together):
            alone = (
                (env.reset()[0], 0.0, False, False) if step == 4 else env.step(actions[step, copy])
            )
            assert np.array_equal(observed[copy], alone[0])
            assert (rewards[copy], truncated[copy]) == (alone[1], alone[3])


def test_a_missing_sample_leaves_the_last_one_in_the_observation():
    gone = {"kind": "tank", "element": "tank", "variable": "stored_mwh", "missing": True}
    fault = gone | {"start": "2025-01-06T01:00Z", "hours": 9}
    env = twin.env(
        "utility", ACTIONS, hours=3, starts=["2025-01-06T00:00Z"], overrides={"faults.gone": fault}
    )
    env.reset(seed=0)
    at = env.observation_names.index("tank tank stored_mwh")
    levels_mwh = [env.step([85, 10])[0][at] for _ in range(3)]
    assert levels_mwh[0] == levels_mwh[2] == pytest.approx(110, abs=1)


@pytest.mark.parametrize(
    ("actions", "text"),
    [
        ({}, "must name setpoints"),
        ({"t_supply_c": ["plnat"]}, "did you mean 'plant'"),
        ({"t_supply": ["plant"]}, "did you mean 't_supply_c'"),
        ({"charge_mw": ["tank", "tank"]}, "named twice"),
        ({"q_mw": ["offices"], "t_room_c": ["offices"]}, "Leave one out"),
    ],
)
def test_wrong_actions_are_named(env, actions, text):
    with pytest.raises(twin.InputError, match=text):
        twin.env(env.unwrapped._episodes.scenario, actions)


@pytest.mark.parametrize("action", [[80], [80, np.nan], "warm"])
def test_a_wrong_action_is_refused_and_changes_nothing(env, action):
    env.reset(seed=1)
    expected = env.step([80, 0])[1]
    env.reset(seed=1)
    with pytest.raises(twin.InputError, match="2 finite"):
        env.step(action)
    assert env.step([80, 0])[1] == expected
