"""Consumers and bypasses from the elements of a pandapipes network that draw water."""

from collections import Counter
from collections.abc import Iterable

from scenarios.errors import InputError
from scenarios.readers.networks.grid_case import Entry
from scenarios.readers.networks.pandapipes_tables import Row
from scenarios.schema.heat import Water

ZERO_C_K = 273.15
_ROOM_C = 20.0
_SPECIFIC_HEAT_J_KGK = Water().specific_heat_j_kgk


def names_of(rows: Iterable[Row]) -> dict[Row, str]:
    """Each row's own name if no other has it, or else its table and index, as `pipe7`."""
    made = {row: f"{row.table.removeprefix('heat_')}{row.index}" for row in rows}
    uses = Counter([*(row.name for row in made), *made.values()])
    return {row: row.name if row.name and uses[row.name] == 1 else made[row] for row in made}


def consumer_entry(row: Row, m_kg_s: float | None, t_supply_c: float | None) -> Entry:
    """pandapipes fixes two of heat, flow, cooling and return. `m_kg_s` is a flow control's."""
    q_w, cooling_k = row.optional("qext_w"), row.optional("deltat_k")
    t_return_k = row.optional("treturn_k")
    m_kg_s = row.optional("controlled_mdot_kg_per_s", "mdot_kg_per_s") or m_kg_s
    entry: Entry = {}
    if cooling_k:
        entry["cooling_k"] = cooling_k
    elif t_return_k:
        entry["t_return_c"] = round(t_return_k - ZERO_C_K, 6)
        cooling_k = None if t_supply_c is None else max(t_supply_c - entry["t_return_c"], 0)
    elif m_kg_s and q_w is not None:
        # The return follows from the flow, so the usual lowest return must not cut the heat.
        entry |= {"m_min_kg_s": m_kg_s, "t_return_c": _ROOM_C}
    if q_w is None and m_kg_s and cooling_k:
        q_w = m_kg_s * _SPECIFIC_HEAT_J_KGK * cooling_k
    return entry | {"q_mw": round((q_w or 0.0) / 1e6, 12)}


def following(series: str, consumers: dict[str, Entry]) -> dict[str, Entry]:
    """The consumers with shares of a series in place of their constant demand."""
    total_mw = sum(entry["q_mw"] for entry in consumers.values())
    if not total_mw > 0:
        raise InputError("the file has no demand by which to share `demand_series`.")
    return {
        name: entry | {"series": series, "share": entry["q_mw"] / total_mw, "q_mw": 0.0}
        for name, entry in consumers.items()
    }
