"""Which runs a study consists of."""

import hashlib
import json
import math
import pickle
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.loading import load
from scenarios.schema import Scenario
from twin.studies.contenders import Contender, contender

REFERENCE = "gbd"  # regret is measured against this controller under perfect forecasts
MAX_RUNS = 100_000
_OWN_OPTIONS = {"seed": "--seeds", "forecast.error_scale": "--error-scales"}


@dataclass(frozen=True)
class Variant:
    """The scenario at one combination of the swept values."""

    swept: Mapping[str, Any]  # as the tables show them
    scenario: Scenario

    @property
    def start(self) -> str:
        return f"{self.scenario.start.astimezone(UTC):%Y-%m-%dT%H:%MZ}"

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.scenario)

    @cached_property
    def shipped(self) -> bytes:
        return zlib.compress(pickle.dumps(self.scenario))

    @property
    def has_noise(self) -> bool:
        return any(self.scenario.sensor_noise.model_dump().values())

    @property
    def varies_with_seed(self) -> bool:
        model, series = self.scenario.forecast.model, self.scenario.series.values()
        drawn = model == "ar1" or (
            model != "perfect" and any(not s.has_recorded_forecast for s in series)
        )
        return drawn or self.has_noise


@dataclass(frozen=True)
class Run:
    variant: Variant
    controller: Contender
    error_scale: float
    seed: int

    @cached_property
    def key(self) -> str:
        """Equal for runs that must give equal results, so that each is done once."""
        # A user's controller may have chance of its own.
        seedless = self.controller.is_built_in and not (self.error_scale or self.variant.has_noise)
        seed = None if seedless else self.seed
        parts = [self.variant.fingerprint, self.controller.fingerprint, self.error_scale, seed]
        return _digest(json.dumps([self.controller.label, *parts]))


@dataclass(frozen=True)
class Design:
    scenario: Scenario
    variants: list[Variant]
    controllers: list[Contender]
    error_scales: list[float]
    seeds: list[int]
    sweep: dict[str, list[Any]]
    starts: list[str]  # that are pooled; empty if the scenario's own is the only one

    @cached_property
    def runs(self) -> list[Run]:
        combinations = product(self.variants, self.controllers, self.error_scales, self.seeds)
        return [Run(*combination) for combination in combinations]

    @cached_property
    def references(self) -> list[Run]:
        """For each of `runs`, the run that its regret is measured against."""
        reference = contender(REFERENCE)
        return [Run(run.variant, reference, 0.0, run.seed) for run in self.runs]

    def definition(self) -> dict[str, Any]:
        return {
            "controllers": [controller.label for controller in self.controllers],
            "error_scales": self.error_scales,
            "seeds": self.seeds,
            "sweep": self.sweep,
            "starts": self.starts,
            "hours": self.scenario.hours,
        }


def design_study(
    source: str | Path | Scenario,
    overrides: Mapping[str, Any],
    controllers: Any,
    error_scales: Iterable[float] | None,
    seeds: int | Iterable[int],
    sweep: Mapping[str, Sequence[Any]],
    starts: str | Iterable[str | datetime] | None = None,
) -> Design:
    """Load every variant and controller, so that bad input shows before anything runs."""
    scenario = load(source, overrides)
    if isinstance(starts, str):
        starts = [part.strip() for part in starts.split(",")]
    moves = [{}] if starts is None else [{"start": start} for start in starts]
    if starts is not None and "start" in sweep:
        raise InputError("--starts pools the days that --sweep start would compare: give one")
    if error_scales is None:
        error_scales = [scenario.forecast.error_scale]
    if not isinstance(seeds, Iterable):
        seeds = range(scenario.seed, scenario.seed + min(seeds, MAX_RUNS + 1))
    scales, seeds = [float(scale) for scale in error_scales], [int(seed) for seed in seeds]
    contenders = _contenders(controllers)
    shown = {key: [_shown(value) for value in values] for key, values in sweep.items()}
    _check_axes([item.label for item in contenders], scales, seeds, shown, len(moves))

    variants = []
    for values in product(*sweep.values()):
        changes = dict(zip(sweep, values, strict=True))
        swept = {key: _shown(value) for key, value in changes.items()}
        changed = load(source, {**overrides, **changes}) if changes else scenario
        # From the loaded one, so that listed values stay at their own times.
        variants += [Variant(swept, load(changed, move) if move else changed) for move in moves]
    pooled = [] if starts is None else [variant.start for variant in variants[: len(moves)]]
    if twice := [start for start in pooled if pooled.count(start) > 1]:
        raise InputError(f"--starts has {twice[0]} twice: drop one")
    return Design(scenario, variants, contenders, scales, seeds, shown, pooled)


def fingerprint(scenario: Scenario) -> str:
    """Of all in a scenario but what a study sets itself, and its notes, whose words may change."""
    left_out: Any = {"seed": True, "notes": True, "forecast": {"error_scale"}}
    return _digest(scenario.model_dump_json(exclude=left_out))


def _contenders(controllers: Any) -> list[Contender]:
    if isinstance(controllers, Mapping):
        return [contender(spec, label) for label, spec in controllers.items()]
    if isinstance(controllers, str):
        controllers = [name.strip() for name in controllers.split(",")]
    specs = controllers if isinstance(controllers, Iterable) else [controllers]
    return [contender(spec) for spec in specs]


def _check_axes(
    labels: list[str], scales: list[float], seeds: list[int], sweep: dict[str, list[Any]], days: int
) -> None:
    axes: dict[str, list[Any]] = {"--controllers": labels, "--error-scales": scales}
    axes |= {"--seeds": seeds} | {f"--sweep {key}": values for key, values in sweep.items()}
    problems = [f"{option} needs at least one" for option, values in axes.items() if not values]
    for option, values in axes.items():
        if len(set(values)) < len(values):
            twice = next(value for value in values if values.count(value) > 1)
            mend = "name each once, or in Python give a dict of labels and controllers"
            problems.append(
                f"{option} has {twice} twice: {mend if values is labels else 'drop one'}"
            )
    problems += [
        f"--sweep cannot vary {key}: use {_OWN_OPTIONS[key]}"
        for key in sweep
        if key in _OWN_OPTIONS
    ]
    if not all(0 <= scale < math.inf for scale in scales):
        problems.append("--error-scales are factors of 0 or more, as in 0,1,2")
    if min(seeds, default=0) < 0:
        problems.append("seeds cannot be negative")
    if not days:
        problems.append("--starts needs at least one")
    if days * math.prod(map(len, axes.values())) > MAX_RUNS:
        problems.append(f"a study holds at most {MAX_RUNS:,} runs: split it, or take fewer seeds")
    if problems:
        raise InputError(*problems)


def _shown(value: Any) -> Any:
    """A swept value as one cell of a table."""
    value = value.item() if hasattr(value, "item") else value  # a NumPy scalar
    if isinstance(value, str | int | float):
        return value
    return json.dumps(value, default=str, ensure_ascii=False).strip('"')


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]
