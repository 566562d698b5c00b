"""A learning agent on `utility`: python -m benchmarks.robustness.learning [MINUTES]

It needs `pip install stable-baselines3`, which brings torch. PPO trains on the first 24 days, and
all controllers then meet the same forecasts on eight later ones.
"""

import sys
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd
import torch
from gymnasium.wrappers import RescaleAction
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import twin
from benchmarks.performance.against_the_rule import driven
from benchmarks.tables import print_table

ACTIONS = {"t_supply_c": ["plant"], "charge_mw": ["tank"]}
DAYS = pd.date_range("2025-01-06", periods=33, freq="D", tz="UTC").to_pydatetime().tolist()
TRAINING, UNSEEN = DAYS[:24], DAYS[25:]  # the day between is in the last one's forecasts
SEED = 1000  # of the unseen days' forecast errors


def environment() -> Any:
    one = np.float32(1)
    return RescaleAction(twin.env("utility", ACTIONS, hours=24, starts=TRAINING), -one, one)


def trained(minutes: float) -> tuple[PPO, VecNormalize]:
    torch.set_num_threads(1)
    envs = VecNormalize(DummyVecEnv([environment] * 8), gamma=0.97)
    agent = PPO(
        "MlpPolicy",
        envs,
        n_steps=240,
        batch_size=240,
        gamma=0.97,
        seed=0,
        policy_kwargs={"log_std_init": -1},
    )
    until_s = monotonic() + 60 * minutes
    agent.learn(10**9, callback=lambda *_: monotonic() < until_s)
    return agent, envs


def costs(start: Any, agent: PPO, scales: VecNormalize, env: Any) -> list[float]:
    observed, _ = env.reset(options={"start": start, "seed": SEED})
    for _ in range(24):
        observed, *_, info = env.step(
            agent.predict(scales.normalize_obs(observed), deterministic=True)[0]
        )
    day = twin.load("utility", {"start": start, "hours": 24, "seed": SEED})
    local = twin.Simulation(day)
    local.advance(hours=24)
    found = local.kpis, info["kpis"], driven(day, "heat-led")[0], driven(day, "gbd")[0]
    return [kpis["cost_overall"] for kpis in found]


def main(minutes: float = 10) -> None:
    (agent, scales), env = trained(minutes), environment()
    by_day = {f"{start:%d %b}": costs(start, agent, scales, env) for start in UNSEEN}
    by_day["Mean"] = np.mean([*by_day.values()], axis=0).tolist()
    rows = ([day, *(f"{cost:,.0f}" for cost in own)] for day, own in by_day.items())
    title = f"Overall cost on unseen days, after {agent.num_timesteps:,} steps"
    print_table(title, ["Day", "Local control", "PPO", "`heat-led`", "`gbd`"], rows)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
