"""The units in which meters log, and what each variable may be given in."""

import re
import unicodedata

from scenarios.readers.spelling import listed, quoted
from scenarios.readers.tables import units
from scenarios.readers.tables.units import ENERGY, POWER, TEMPERATURE, UnitOfMeasure

MASS_FLOW, VOLUME_FLOW, MASS, VOLUME = "mass flow", "volume flow", "mass", "volume"
PRESSURE = "pressure"
AMOUNTS = (ENERGY, MASS, VOLUME)  # of an interval, or as a running total
_GALLON_M3 = 3.785411784e-3
_FACTORS: dict[str, dict[str, float]] = {
    VOLUME_FLOW: {"m3/h": 1 / 3600, "m3/s": 1, "l/s": 1e-3, "l/min": 1e-3 / 60}
    | {"l/h": 1e-3 / 3600, "gpm": _GALLON_M3 / 60},
    VOLUME: {"m3": 1, "l": 1e-3, "gal": _GALLON_M3},
    MASS: {"kg": 1, "t": 1e3},
    PRESSURE: {"bar": 1, "barg": 1, "mbar": 1e-3, "Pa": 1e-5, "kPa": 1e-2, "MPa": 10}
    | {"psi": 0.0689476},
}
_OWN = {
    label.casefold(): UnitOfMeasure(label, quantity, factor)
    for quantity, by_label in _FACTORS.items()
    for label, factor in by_label.items()
}
_SPELLINGS = {
    "m3": "cbm|cum|cubicmet(er|re)s?",
    "l": "lit(er|re)s?|ltr",
    "/": "per",
    "/h": "/(hour|hr|std)$|[·*]?h[-−]1$",
    "/s": "/sec(ond)?$|[·*]?s[-−]1$",
    "m3/h": "^(m3h|cmh)$",
    "l/s": "^lps$",
    "l/min": "^lpm$",
    "bar": r"^bar\(g\)$",
}
# In square brackets any lone word is taken for a unit, but for these. In round ones it needs a /.
_NO_UNIT = re.compile(r"(?i)avg|average|mean|min|max|sum|last|raw|value|pv|actual|ist|-|1")
_UNIT_LIKE = re.compile(r"\[\s*([^\s\d\[\]]+|[^\[\]]*[/°][^\[\]]*)\s*\]|\(([^\s()]*[/°][^\s()]*)\)")
# By the end of a variable's name.
_QUANTITIES = {
    "_c": (TEMPERATURE,),
    "_mw": (POWER, ENERGY),
    "_mwh": (ENERGY,),
    "_kg_s": (MASS_FLOW, VOLUME_FLOW, MASS, VOLUME),
    "_bar": (PRESSURE,),
    "value": (TEMPERATURE, POWER, units.PRICE),
}
_SYMBOLS = {"_c": "°C", "_mw": "MW", "_mwh": "MWh", "_kg_s": "kg/s", "_bar": "bar"}


def parse(text: str) -> UnitOfMeasure | None:
    plain = re.sub(r"[\s^]", "", unicodedata.normalize("NFKC", text)).casefold()
    for symbol, spellings in _SPELLINGS.items():
        plain = re.sub(spellings, symbol, plain)
    return _OWN.get(plain) or units.parse_unit(text)


def in_header(header: str) -> str | None:
    """As in `Flow [m³/h]`, `flow_m3h` or `Heat in kW`. A lone `t` or `l` needs its brackets."""
    if inside := next(filter(None, map(parse, units.bracketed(header))), None):
        return inside.label
    ending = r"(?i)[\s_](m3|l)[_/]?(h|s|min)$|[\s_](m3|gpm|bar|kpa)$"
    if end := re.search(ending, unicodedata.normalize("NFKC", header)):
        return end[3] or f"{end[1]}/{end[2]}"
    unit = units.split_unit(header)[1]
    odd = (square or round_ for square, round_ in _UNIT_LIKE.findall(header))
    unknown = next((text for text in odd if not _NO_UNIT.fullmatch(text)), None)
    return unit.label if unit else units.unknown_unit(header) or unknown


def symbol(variable: str) -> str:
    """The variable's own unit."""
    return next((sign for end, sign in _SYMBOLS.items() if variable.endswith(end)), "")


def mismatch(variable: str, text: str) -> str | None:
    """Why a variable cannot be in this unit, and what it can be in."""
    allowed = next((each for end, each in _QUANTITIES.items() if variable.endswith(end)), ())
    if (unit := parse(text)) and unit.quantity in allowed:
        return None
    what = f"is a unit of {unit.quantity}" if unit else "is an unknown unit"
    own = [unit.label for unit in _OWN.values() if unit.quantity in allowed]
    if not (choices := list(dict.fromkeys(units.labels(*allowed) + own))):
        return f"{quoted(text)} {what}, and {variable} has none."
    return f"{quoted(text)} {what}, but {variable} needs a `unit` such as {listed(choices)}."
