"""What a nominal size (DN) stands for: a pre-insulated steel pipe with the thinnest insulation."""

import math
import re

from scenarios.readers.networks.grid_case import Entry

# By DN, in mm: the steel pipe's outer diameter and wall, and the casing's outer diameter.
_SIZES_MM = {
    15: (21.3, 2.0, 90), 20: (26.9, 2.6, 90), 25: (33.7, 2.6, 90), 32: (42.4, 2.6, 110),
    40: (48.3, 2.6, 110), 50: (60.3, 2.9, 125), 65: (76.1, 2.9, 140), 80: (88.9, 3.2, 160),
    100: (114.3, 3.6, 200), 125: (139.7, 3.6, 225), 150: (168.3, 4.0, 250),
    200: (219.1, 4.5, 315), 250: (273.0, 5.0, 400), 300: (323.9, 5.6, 450),
    350: (355.6, 5.6, 500), 400: (406.4, 6.3, 560), 450: (457.0, 6.3, 630),
    500: (508.0, 6.3, 710), 600: (610.0, 7.1, 800), 700: (711.0, 8.0, 900),
    800: (813.0, 8.8, 1000), 900: (914.0, 10.0, 1100), 1000: (1016.0, 11.0, 1200),
    1200: (1219.0, 12.5, 1400),
}  # fmt: skip
_FOAM_W_MK, _SOIL_W_MK = 0.027, 1.2
_COVER_M, _CLEARANCE_M = 0.8, 0.2
# Such as 50, DN 50, 2x DN50, 50 mm, and 50/125 with the casing.
_WRITTEN = re.compile(r"(?i)(?:2 ?[x×] ?)?(?:DN|NW)?[ -]?(\d{1,4})(?:[.,]0+)? ?(?:mm|/ ?\d+)?")


def nominal_size(text: str) -> int | None:
    written = _WRITTEN.fullmatch(text)
    return int(written[1]) if written else None


def is_standard(dn: int) -> bool:
    return dn in _SIZES_MM


def carrier_pipe(dn: int) -> Entry:
    """A size that no steel pipe has is taken for an inner diameter in mm."""
    if not is_standard(dn):
        return {"diameter_m": dn / 1000}
    outer_mm, wall_mm, _ = _SIZES_MM[dn]
    inner_mm = outer_mm - 2 * wall_mm
    return {"diameter_m": round(inner_mm / 1000, 4), "wall_thickness_m": round(wall_mm / 1000, 4)}


def usual_loss_w_mk(diameter_m: float) -> float:
    """Of one pipe in a buried pair of the nearest size: foam, soil, and the warmth of its twin."""
    outer_mm, _, casing_mm = min(
        _SIZES_MM.values(), key=lambda size: abs(size[0] - 2 * size[1] - 1000 * diameter_m)
    )
    foam_mm = casing_mm - 2 * max(3.0, casing_mm / 100)
    casing_m = casing_mm / 1000
    depth_m, spacing_m = _COVER_M + casing_m / 2, casing_m + _CLEARANCE_M
    foam_mk_w = math.log(foam_mm / outer_mm) / (2 * math.pi * _FOAM_W_MK)
    soil_mk_w = math.log(4 * depth_m / casing_m) / (2 * math.pi * _SOIL_W_MK)
    twin_mk_w = math.log(1 + (2 * depth_m / spacing_m) ** 2) / (4 * math.pi * _SOIL_W_MK)
    return round(1 / (foam_mk_w + soil_mk_w + twin_mk_w), 3)
