"""Colours that mean the same in every chart."""

from itertools import cycle

from scenarios.units import KINDS

# For things with no colour of their own, such as runs or buildings. The first six stay apart
# under the common colour blindnesses.
SERIES = [
    "#1f6fb2",
    "#e08a1e",
    "#1b9e77",
    "#c2453a",
    "#8a63b5",
    "#56b4e9",
    "#8c6d46",
    "#d67fb0",
]

INK = "#1c2733"
MUTED = "#7a8794"
LIMIT = "#c2302a"
SUPPLY = "#d9602e"
RETURN = "#2f7fc1"
COMFORT = "#4aa36b"


def of_kind(kind: str, index: int = 0) -> str:
    """The colour of a kind of unit, paler for each further unit of that kind."""
    rgb = _rgb(KINDS[kind].colour)
    paleness = (0.0, 0.35, 0.6, 0.18)[index % 4]
    return "#" + "".join(f"{round(c + (255 - c) * paleness):02x}" for c in rgb)


def by_name(names: list[str]) -> dict[str, str]:
    return dict(zip(names, cycle(SERIES)))


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = _rgb(colour)
    return f"rgba({red},{green},{blue},{opacity})"


def _rgb(colour: str) -> bytes:
    return bytes.fromhex(colour.removeprefix("#"))
