"""The twin in Gymnasium's terms. A step lasts until the next plan would be due."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from scenarios.arrays import Array
from scenarios.errors import InputError
from simulators.engine.rollout import rollout
from twin.interfaces.episodes import Episode, Episodes
from twin.loop.stepper import Stepper

FARTHEST = 1e12  # of an observation; no reading has a bound of its own, and agents want one
Stepped = tuple[Any, float, bool, bool, dict[str, Any]]


class TwinEnv(gymnasium.Env):
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._episode: Episode | None = None
        self.action_names = [f"{variable} {name}" for _, name, variable in episodes.actions]
        self.observation_names = episodes.observation_names
        self.action_space = Box(episodes.low.astype(np.float32), episodes.high.astype(np.float32))
        self.observation_space = Box(-FARTHEST, FARTHEST, (len(self.observation_names),))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """`options` may fix the `start` and the scenario's `seed`. The info holds both."""
        super().reset(seed=seed)
        episodes, options = self._episodes, options or {}
        start = episodes.starts[self.np_random.integers(len(episodes.starts))]
        start = episodes.checked_start(options["start"]) if "start" in options else start
        own_seed = options.get("seed", self.np_random.integers(2**31))
        if not isinstance(own_seed, int | np.integer) or own_seed < 0:
            raise InputError(
                f"options: seed must be a whole number of 0 or more, not {own_seed!r:.40}"
            )
        self._episode = episodes.begin(start, int(own_seed))
        observed = self._episode.observed(self._episode.stepper.first_samples)
        return observed, {"start": start.isoformat(), "seed": int(own_seed)}

    def step(self, action: Any) -> Stepped:
        stepper = self._running()
        stepper.send_values(self._episodes.setpoints(action))
        plant, until_s = stepper.plant, stepper.next_plan_s()
        before = plant.engine.cost_overall(plant.state)
        while plant.time_s < until_s:
            samples = stepper.follow(until_s)
        return self._outcome(samples, plant.engine.cost_overall(plant.state) - before)

    def _running(self) -> Stepper:
        if self._episode is None or self._episode.stepper.done:
            raise ResetNeeded("no episode is under way: call reset()")
        return self._episode.stepper

    def _outcome(self, samples: Array, cost: float) -> Stepped:
        assert self._episode is not None
        is_over = self._episode.stepper.done
        info = {"kpis": self._episode.stepper.kpis()} if is_over else {}
        return self._episode.observed(samples), -float(cost), False, is_over, info


class TwinVectorEnv(VectorEnv):
    """All episodes are equally long, so they end together, and the step after that resets them."""

    def __init__(self, episodes: Episodes, copies: int) -> None:
        self._episodes, self._envs = episodes, [TwinEnv(episodes) for _ in range(copies)]
        self.num_envs, first, self._is_over = copies, self._envs[0], False
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.action_names, self.observation_names = first.action_names, first.observation_names
        self.single_action_space = first.action_space
        self.single_observation_space = first.observation_space
        self.action_space = batch_space(first.action_space, copies)
        self.observation_space = batch_space(first.observation_space, copies)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        """The copies get `seed`, `seed + 1` and so on, or each its own from a list."""
        count, self._is_over = self.num_envs, False
        seeds = (
            seed if np.ndim(seed) else [None if seed is None else seed + n for n in range(count)]
        )
        if len(seeds) != count or not np.all((options or {}).get("reset_mask", True)):
            raise InputError(
                f"reset takes all {count} copies at once, and a seed for each or for all"
            )
        begun = [e.reset(seed=s, options=options) for e, s in zip(self._envs, seeds, strict=True)]
        observed, infos = zip(*begun, strict=True)
        return np.array(observed), self._gathered(infos)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        never = np.zeros(self.num_envs, dtype=bool)
        if self._is_over:
            observed, info = self.reset()
            return observed, np.zeros(self.num_envs), never, never.copy(), info
        if np.shape(actions)[:1] != (self.num_envs,):
            raise InputError(f"actions must have a row for each of the {self.num_envs} copies")
        steppers, setpoints = (
            [e._running() for e in self._envs],
            [*map(self._episodes.setpoints, actions)],
        )
        for stepper, own in zip(steppers, setpoints, strict=True):
            stepper.send_values(own)
        cost, until_s = np.zeros(self.num_envs), steppers[0].next_plan_s()
        while steppers[0].plant.time_s < until_s:
            (steps, *_), controls = zip(*(s.stretch(until_s) for s in steppers), strict=True)
            states, ahead = (
                [s.plant.state for s in steppers],
                [s.plant.conditions(steps) for s in steppers],
            )
            found = rollout(
                self._episodes.engine, states, controls, ahead, steppers[0].sensor_places
            )
            cost += found.cost_overall
            for stepper, samples in zip(steppers, found.readings, strict=True):
                stepper.plant.time_s += steps * stepper.plant.step_s
                stepper.sampled(samples)
        outcomes = map(TwinEnv._outcome, self._envs, found.readings, cost)
        observed, rewards, _, are_over, infos = zip(*outcomes, strict=True)
        self._is_over = are_over[0]
        return (
            np.array(observed),
            np.array(rewards),
            never,
            np.array(are_over),
            self._gathered(infos),
        )

    def _gathered(self, infos: Any) -> dict[str, Any]:
        gathered: dict[str, Any] = {}
        for copy, info in enumerate(infos):
            gathered = self._add_info(gathered, info, copy)
        return gathered
