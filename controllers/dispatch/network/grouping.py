"""Which substations a reduced network takes as one, and the substation that stands for them."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from scenarios.arrays import Array, Indices
from scenarios.schema import System
from scenarios.schema.demand import Building, Consumer
from scenarios.schema.heat import Bypass

MINOR_SHAPE = 0.03  # of all flow: consumers at a tap whose shape of demand has less go together


def groups(
    system: System, tap: Indices, valve_kg_s: Array, age_s: Array, count: int
) -> list[Indices]:
    """Substations of one kind at one tap, split by the age of their water into equal flows.

    There are about `count` groups, and more where there are more kinds.
    """
    items = {name: item for name, item in system.substations.items() if name not in system.tanks}
    kinds = [(at, *_kind(system, *item)) for at, item in zip(tap, items.items(), strict=False)]
    shapes = [getattr(item, "series", None) for item in items.values()]
    share, age_s = valve_kg_s[: len(items)] / valve_kg_s.sum(), age_s[: len(items)]
    of_shape: dict[Hashable, float] = defaultdict(float)
    for kind, shape, part in zip(kinds, shapes, share, strict=True):
        of_shape[kind, shape] += part
    alike = defaultdict(list)
    for index in np.argsort(age_s, kind="stable"):
        key = kinds[index], shapes[index]
        alike[key if of_shape[key] >= MINOR_SHAPE else kinds[index]].append(index)
    found = []
    for members in map(np.array, alike.values()):
        middles = np.cumsum(share[members]) - share[members] / 2
        parts = max(round(count * share[members].sum()), 1)
        label = (parts * middles / share[members].sum()).astype(int)
        found += [members[label == part] for part in np.unique(label)]
    return found


def _kind(system: System, name: str, item: Building | Consumer | Bypass) -> tuple[Hashable, ...]:
    if isinstance(item, Bypass):
        return ("bypass",)
    if system.is_self_acting(name):
        return "self-acting", getattr(item, "cooling_k", None) is None
    if isinstance(item, Building):
        return "building", item.room, item.weekly_band
    return "consumer", item.cooling_k is None


def stand_in(
    system: System, names: list[str], t_return_c: Array, node: str
) -> Building | Consumer | Bypass:
    """To a plan a self-acting building is a consumer, since its thermostat sets the demand."""
    substations = system.substations
    members = [substations[name] for name in names]
    valve_kg_s = np.array([member.m_max_kg_s for member in members], dtype=float)
    first, is_self_acting = members[0], system.is_self_acting(names[0])
    if isinstance(first, Bypass):
        return Bypass(node=node, m_kg_s=valve_kg_s.sum())
    own = {"node": node, "m_max_kg_s": float(valve_kg_s.sum()), "self_acting": is_self_acting}
    if isinstance(first, Building) and not is_self_acting:
        rooms = sum(system.buildings[name].count for name in names)
        return first.model_copy(update=own | {"count": rooms})
    cooling_k = [getattr(member, "cooling_k", None) for member in members]
    return Consumer.model_validate(
        own
        | {
            "t_return_c": np.average(t_return_c, weights=valve_kg_s),
            "m_min_kg_s": sum(getattr(member, "m_min_kg_s", 0.0) for member in members),
            "cooling_k": cooling_k[0] and np.average(np.array(cooling_k), weights=valve_kg_s),
        }
    )
