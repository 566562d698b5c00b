"""Putting a pandapipes network under a draft's own entries."""

from pathlib import Path

from scenarios.loading.connections import HEAT, PIPES, connect, merge_under
from scenarios.loading.draft import Draft
from scenarios.readers.networks.heat_case import HeatFile
from scenarios.readers.networks.pandapipes_json import PandapipesNetwork

_MEND = "Add a pipe between the two, or keep one network to a file."


def import_pandapipes(draft: Draft, path: Path, options: HeatFile) -> None:
    network, heat = PandapipesNetwork(path, options), draft.data["heat"]
    for (table, name), row in network.rows.items():
        key = PIPES if table == "pipes" else (table,)
        draft.places.setdefault((*key, name), f"{path}, {row}")
    merge_under(draft, ("consumers",), network.consumers)
    merge_under(draft, (*HEAT, "bypasses"), network.bypasses)
    taken = {key: value for key, value in network.heat.items() if key not in heat}
    heat |= taken
    notes = network.case.notes
    for point in taken.get("weather_curve", ()):
        notes.append(f"its supply of {point['t_supply_c']:g} °C stands for `heat.weather_curve`.")
    if "t_ground_c" in taken:
        notes.append(f"its {taken['t_ground_c']:g} °C around the pipes is `heat.t_ground_c`.")
    draft.notes += connect(draft, network.case, path, _MEND)
