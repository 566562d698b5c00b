"""Units as people write them, in headers, cells and keys."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from scenarios.arrays import Array


@dataclass(frozen=True)
class UnitOfMeasure:
    """A value in this unit is `factor` × value + `offset` in the base unit of its quantity."""

    label: str
    quantity: str
    factor: float = 1.0
    offset: float = 0.0

    def to_base(self, values: Array) -> Array:
        return values * self.factor + self.offset

    def from_base(self, values: Array) -> Array:
        return (values - self.offset) / self.factor


POWER, ENERGY, TEMPERATURE, PRICE = "power", "energy", "temperature", "price"
_MMBTU_MWH = 0.29307107
_FACTORS: dict[str, dict[str, float]] = {
    POWER: {"W": 1e-6, "kW": 1e-3, "MW": 1, "GW": 1e3, "kWh/h": 1e-3, "MWh/h": 1, "MJ/s": 1}
    | {"GJ/h": 1 / 3.6, "Gcal/h": 1.163, "MVA": 1, "kVA": 1e-3}
    | {"Btu/h": 1e-6 * _MMBTU_MWH, "kBtu/h": 1e-3 * _MMBTU_MWH, "MMBtu/h": _MMBTU_MWH},
    ENERGY: {"Wh": 1e-6, "kWh": 1e-3, "MWh": 1, "GWh": 1e3, "TWh": 1e6}
    | {"MJ": 1 / 3600, "GJ": 1 / 3.6, "Gcal": 1.163}
    | {"Btu": 1e-6 * _MMBTU_MWH, "kBtu": 1e-3 * _MMBTU_MWH, "MMBtu": _MMBTU_MWH},
    "length": {"m": 1, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "in": 0.0254, "ft": 0.3048},
    "mass flow": {"kg/s": 1, "kg/h": 1 / 3600, "t/h": 1 / 3.6},
    "heat loss": {"W/mK": 1, "kW/mK": 1e3, "W/kmK": 1e-3},
    "fraction": {"%": 0.01, "pu": 1},
}
_SPELLINGS = {
    "°C": "c degc celsius degreec degreesc degreecelsius degreescelsius ºc oc gradc",
    "°F": "f degf fahrenheit degreef degreesf degreesfahrenheit",
    "K": "kelvin degk",
    "m": "metre meter metres meters masl mamsl müm münn münhn moh möh mnpm",
    "in": "inch inches",
    "ft": "foot feet",
    "MW": "megawatt mwel mwth mwe maw мвт",
    "kW": "kilowatt kwel kwth квт",
    "kWh": "квтч",
    "MWh": "мвтч",
    "Gcal": "гкал",
    "Gcal/h": "гкал/ч",
    "MMBtu/h": "mmbtu/hr",
    "kBtu/h": "kbtu/hr",
    "Btu/h": "btu/hr",
    "W/mK": "w/m/k",
}
_UNIT_LIKE = re.compile(r"[kMG]W|°[CF]|\b[kMGT]J\b|(?i:btu|\b[kmg]cal\b|\btherms?\b)")
_CENTS = re.compile(r"(c|ct|cent|cents|p|pence|øre|öre|ore|snt|¢|eurct|€ct|ct€|c€)")


def _key(text: str) -> str:
    return re.sub(r"[\s()\[\]·*.°_-]+", "", unicodedata.normalize("NFKC", text).casefold())


_ALL = [
    UnitOfMeasure(label, kind, by)
    for kind, units in _FACTORS.items()
    for label, by in units.items()
]
_ALL += [
    UnitOfMeasure("°C", TEMPERATURE),
    UnitOfMeasure("K", TEMPERATURE, 1, -273.15),
    UnitOfMeasure("°F", TEMPERATURE, 5 / 9, -160 / 9),
]
_UNITS = {
    _key(spelling): unit
    for unit in _ALL
    for spelling in (unit.label, *_SPELLINGS.get(unit.label, "").split())
}
_CURRENCIES = "eur|usd|gbp|dkk|sek|nok|chf|pln|czk|huf|cny|rmb|jpy|cad|aud|euro|ct|cent|ore|per"


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> UnitOfMeasure | None:
    key = _key(text)
    if price := re.fullmatch(r"([^\d/]*?)(?:/|per)([kmg]wh)", key):
        cents = 0.01 if _CENTS.fullmatch(price[1]) else 1.0
        return UnitOfMeasure(text.strip(), PRICE, cents / _UNITS[price[2]].factor)
    if rate := re.fullmatch(r"([kmg]wh)/(?:([1-9]\d?)min|(d|day))", key):
        hours = 24 if rate[3] else int(rate[2]) / 60
        return UnitOfMeasure(text.strip(), POWER, _UNITS[rate[1]].factor / hours)
    return _UNITS.get(key)


def labels(*quantities: str) -> list[str]:
    prices = ["EUR/MWh", "EUR/kWh", "ct/kWh"] if PRICE in quantities else []
    return [unit.label for unit in _ALL if unit.quantity in quantities] + prices


def bracketed(header: str) -> list[str]:
    """What stands in a header's outer brackets."""
    found = re.findall(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)", header)
    return [square or round_ for square, round_ in found]


def unknown_unit(header: str) -> str | None:
    """What looks like a unit of power or temperature but is none that we know: `[1000 MW]`."""
    inside = bracketed(header)
    odd = [text for text in inside if _UNIT_LIKE.search(text) and not parse_unit(text)]
    return odd[0] if odd and len(odd) == len(inside) else None


def split_unit(header: str) -> tuple[str, UnitOfMeasure | None]:
    """The name and the unit in `Load [kW]`, `Load in kW`, `Load/kW`, `load_kw` or `LoadKW`."""
    header = unicodedata.normalize("NFKC", header)
    for inside in bracketed(header):
        if unit := parse_unit(inside):
            return header[: header.rindex(inside) - 1], unit
    money = rf"(?i)(?<![^\W_])({_CURRENCIES}|[€$£])[\s_/]*(?:per[\s_]*)?([kmg]wh)(?![^\W_])"
    if price := re.search(money, header):
        return header[: price.start()], parse_unit(f"{price[1]}/{price[2]}")
    for cut in re.finditer(r"(?:[\s_,/]+(?:in\s+)?|(?<=[a-z])(?=[kKMG]W)|(?=°))", header):
        name, tail = header[: cut.start()], header[cut.end() :]
        unit = parse_unit(tail) or parse_unit(tail.replace("_", "/"))
        if name and unit and _is_meant(name, tail, unit):
            is_price = unit.quantity == ENERGY and re.search(r"(?i)pri[cs]|preis|cost", name)
            return name, parse_unit(f"/{tail}") if is_price else unit
    # A unit that no other word resembles may stand anywhere: `kWh delivered`, `load_kw_actual`.
    inner = re.search(r"(?i)(?<![^\W_])(?<!/)[kmg]wh?(?![^\W_]|/)", header)
    return header, parse_unit(inner[0]) if inner else None


def _is_meant(name: str, tail: str, unit: UnitOfMeasure) -> bool:
    """A lone letter is often no unit: `load_f` is a forecast, `Block C` a building."""
    if unit.quantity == TEMPERATURE and len(tail) == 1:
        return bool(re.search(r"(?i)^t(?![a-z])|temp|outdoor|ambient|air|bulb", name))
    return tail.casefold() != "in" and (tail != "W" or "_" in name or len(name) > 3)
