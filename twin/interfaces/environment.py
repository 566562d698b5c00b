"""`twin.env`. Gymnasium is an extra, so it is imported only when this is called."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.schema import Scenario
from twin.checks.physics import warnings
from twin.interfaces.episodes import Episodes
from twin.loop.request import changed_keys, requested

log = logging.getLogger(__name__)


def env(
    scenario: str | Path | Scenario,
    actions: Mapping[str, Sequence[str]],
    *,
    hours: int | None = None,
    starts: Iterable[str | datetime] | None = None,
    forecast: str | None = None,
    error_scale: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    copies: int | None = None,
) -> Any:
    """A `gymnasium.Env`, or with `copies` a `gymnasium.vector.VectorEnv`.

    `actions` names the setpoints that the agent sets, as in `{"t_supply_c": ["plant"]}`. Each
    episode begins at one of `starts`, by default on any day that the series cover.
    """
    if find_spec("gymnasium") is None:
        raise ImportError('twin.env needs Gymnasium: pip install "heatgrid-twin[gym]"')
    from twin.interfaces.gymnasium_envs import TwinEnv, TwinVectorEnv

    if copies is not None and not (isinstance(copies, int) and copies > 0):
        raise InputError(f"copies must be a whole number of 1 or more, not {copies!r:.40}")
    changes = changed_keys(overrides, hours, None, forecast, error_scale, None)
    loaded = requested(scenario, changes, at_present=False)
    for warning in warnings(loaded):
        log.warning("warning: %s", warning)
    episodes = Episodes(loaded, actions, starts)
    return TwinEnv(episodes) if copies is None else TwinVectorEnv(episodes, copies)
