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
    | {"GJ/h": 1 / 3.6, "Gcal/h": 1.163, "MVA": 1, "kVA": 1e-3, "万kW": 10}
    | {"Btu/h": 1e-6 * _MMBTU_MWH, "kBtu/h": 1e-3 * _MMBTU_MWH, "MMBtu/h": _MMBTU_MWH},
    ENERGY: {"Wh": 1e-6, "kWh": 1e-3, "MWh": 1, "GWh": 1e3, "TWh": 1e6}
    | {"kJ": 1 / 3.6e6, "MJ": 1 / 3600, "GJ": 1 / 3.6, "TJ": 1e3 / 3.6, "Gcal": 1.163, "万kWh": 10}
    | {"Btu": 1e-6 * _MMBTU_MWH, "kBtu": 1e-3 * _MMBTU_MWH, "MMBtu": _MMBTU_MWH},
    "length": {"m": 1, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "in": 0.0254, "ft": 0.3048},
    "mass flow": {"kg/s": 1, "kg/h": 1 / 3600, "t/h": 1 / 3.6},
    "heat loss": {"W/mK": 1, "kW/mK": 1e3, "W/kmK": 1e-3},
    "fraction": {"%": 0.01, "pu": 1},
}
_SPELLINGS = {
    "°C": "c degc celsius degreec degreesc degreecelsius degreescelsius ºc oc gradc 摄氏度",
    "°F": "f degf fahrenheit degreef degreesf degreesfahrenheit",
    "K": "kelvin degk",
    "m": "metre meter metres meters masl mamsl müm münn münhn moh möh mnpm",
    "in": "inch inches",
    "ft": "foot feet",
    "MW": "mwel mwth mwe maw",
    "kW": "kwel kwth",
    "MWh": "mwhel mwhth",
    "kWh": "kwhel kwhth",
    "W/mK": "w/m/k",
}
# The parts of a unit, in words and in other scripts.
_SYMBOLS = {
    "k": "kilo|千|^к",
    "m": "mega|兆|^м(?=вт)",
    "g": "giga|吉|^г(?=кал)",
    "w": "watts?|瓦|вт",
    "j": "joules?|焦",
    "h": "hours?|hr|stunden?|小?时|ч",
    "cal": "кал",
    "/": "per",
}
_UNIT_LIKE = re.compile(r"[kMG]W|°[CF]|\b[kMGT]J\b|(?i:btu|\b[kmg]cal\b|\btherms?\b)|瓦|Вт")
# What no other word resembles, and may therefore stand anywhere in a header.
_DISTINCT = re.compile(r"(?i)[kmgt]w|gj|(?-i:MJ)|gcal|.*btu|.+watt|°|deg|celsius|fahrenheit")
_MULTIPLE = re.compile(r"(?i)(?:(?:\bx|×|\*|\bin) ?10+|10\^\d) ?[kmg][wj]h?")
_CENTS = re.compile(r"(?i)c|ct|cents?|p|pence|øre|öre|ore|snt|rp|¢|eurct|€ct|ct€|c€")
_CURRENCY = re.compile(
    r"(?i)euro?|usd|gbp|[dsn][ko]k|sek|isk|chf|pln|czk|huf|ron|bgn|uah|rub|cny|rmb|jpy|krw|inr|"
    r"cad|aud|nzd|brl|zar|kr|kč|zł|руб|元|ct|cents?|[øöo]re|snt|.*[€$£¢¥].*"
)
_PRICE_WORD = r"(?i)(pri(ces?|s)|preise?|costs?|prix|precio|prezzo|hinta|cena)(?![a-z])"
_PER_ENERGY = re.compile(
    r"(?i)((?:[^\W\d_]|[€$£¢¥])+)\.?([\s_]*/\s*|[\s_]*per[\s_]*|[\s_]+)([kmg]wh)(?![^\W_])"
)


def _key(text: str) -> str:
    key = re.sub(r"^\s*in\s+", "", unicodedata.normalize("NFKC", text).casefold())
    key = re.sub(r"[\s()\[\]·*.°_-]+", "", key)
    for symbol, spellings in _SYMBOLS.items():
        key = re.sub(spellings, symbol, key)
    return key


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


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> UnitOfMeasure | None:
    key = _key(text)
    if price := re.fullmatch(r"([^\d/]*?)/([kmg]wh)", key):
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
    if multiple := _MULTIPLE.search(header):
        return multiple[0]
    inside = bracketed(header)
    odd = [text for text in inside if _UNIT_LIKE.search(text) and not parse_unit(text)]
    return odd[0] if odd and len(odd) == len(inside) else None


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, UnitOfMeasure | None]:
    """The name and the unit in `Load [kW]`, `Load in kW`, `Load/kW`, `load_kw` or `kW load`."""
    header = unicodedata.normalize("NFKC", header[:300])
    for inside in bracketed(header):
        if unit := parse_unit(inside):
            name = header[: header.rindex(inside) - 1]
            if unit.quantity == ENERGY and re.search(rf"{_PRICE_WORD}\W*$", name):
                return name, parse_unit(f"/{inside}")
            shorter, repeated = split_unit(name.strip())
            return shorter if repeated == unit else name, unit
    # Outside brackets, a word before `kWh` makes a price only if it is money.
    if found := _PER_ENERGY.search(header):
        word, link, energy = found.groups()
        is_price = re.search(_PRICE_WORD, header) or "per" in link.casefold()
        if _CURRENCY.fullmatch(word) or (_CENTS.fullmatch(word) and (is_price or "/" in link)):
            return header[: found.start()], parse_unit(f"{word}/{energy}")
        if is_price:
            return header[: found.end(1)], parse_unit(f"/{energy}")
    words = re.findall(r"[°/]?[^\W_]+(?:(?:/|[\s_]per[\s_])[^\W_]+)*", header)
    inner = next(filter(None, map(parse_unit, filter(_DISTINCT.match, words))), None)
    for cut in re.finditer(r"[\s_,/]+(?:in\s+)?|(?<=[a-z])(?=[kKMG]W)|(?=[°万千兆吉])", header):
        name, tail = header[: cut.start()], header[cut.end() :]
        unit = parse_unit(tail) or parse_unit(tail.replace("_", "/"))
        is_word = cut[0] == " " and (tail == "Watt" or (inner and tail.casefold() == "meter"))
        if name and unit and unit.quantity != PRICE and not is_word and _is_meant(name, tail, unit):
            return name, unit
    return header, inner


def _is_meant(name: str, tail: str, unit: UnitOfMeasure) -> bool:
    """A lone letter is often no unit: `load_f` is a forecast, `Block C` a building."""
    if unit.quantity == TEMPERATURE and len(tail) == 1:
        return bool(re.search(r"(?i)^t(?![a-z])|temp|outdoor|ambient|air|bulb", name))
    return tail.casefold() != "in" and (tail != "W" or "_" in name or len(name) > 3)
