"""A pandapipes pipe in the scenario's keys, and how far the return side mirrors the supply."""

import math

from scenarios.readers.networks.grid_case import Entry
from scenarios.readers.networks.heat_case import some
from scenarios.readers.networks.pandapipes_sides import Branch
from scenarios.readers.networks.pandapipes_tables import Row

_SIDES_DIFFER = 0.01


def pipe_length_m(pipe: Row) -> float:
    if (length_km := pipe.number("length_km")) < 0:
        raise pipe.fault(f"its length_km is negative ({length_km:g}).")
    return round(1000 * length_km, 6)


def pipe_size(pipe: Row) -> Entry:
    """pandapipes gives the loss per outer surface, or per inner where it has no other diameter."""
    inner_mm = pipe.optional("inner_diameter_mm") or 1000 * pipe.number("diameter_m")
    outer_mm = pipe.optional("outer_diameter_mm") or inner_mm
    size = {"length_m": pipe_length_m(pipe), "diameter_m": round(inner_mm / 1000, 9)}
    if u_w_m2k := pipe.optional("u_w_per_m2k", "alpha_w_per_m2k"):
        size["loss_w_mk"] = round(u_w_m2k * math.pi * outer_mm / 1000, 9)
    if (roughness_mm := pipe.optional("k_mm")) is not None:
        size["roughness_mm"] = roughness_mm
    return size


def against_return(supply: list[Branch], back: list[Branch]) -> str:
    def totals(pipes: list[Branch]) -> dict[str, float]:
        sizes = [pipe_size(pipe.row) for pipe in pipes]
        return {
            "length": sum(size["length_m"] for size in sizes),
            "volume": sum(size["length_m"] * size["diameter_m"] ** 2 for size in sizes),
            "heat loss": sum(size["length_m"] * size.get("loss_w_mk", 0) for size in sizes),
        }

    if not back:
        return "It has no return pipes, so equal ones were assumed."
    there, home = totals(supply), totals(back)
    changes = {what: home[what] / there[what] - 1 for what in there if there[what]}
    differing = [
        f"{100 * by:+.0f} % in {w}" for w, by in changes.items() if abs(by) > _SIDES_DIFFER
    ]
    if differing:
        return f"The return side was taken as equal, though it differs by {some(differing)}."
    return "The return side agrees in length, volume and heat loss."
