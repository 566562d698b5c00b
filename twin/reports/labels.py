"""Figures and their names, as a reader sees them."""

import math

# A unit of None stands for the scenario's currency.
_KPIS: dict[str, tuple[str, str | None]] = {
    "cost_overall": ("Overall cost", None),
    "cost_breaches": ("Cost of breaches", None),
    "cost_reserve_shortfall": ("Missing reserve", None),
    "cost_line_overload": ("Overloaded lines", None),
    "cost_temperature_excursion": ("Water outside its limits", None),
    "cost_adjusted": ("Adjusted cost", None),
    "cost_total": ("Total cost", None),
    "cost_generation": ("Generation", None),
    "cost_market": ("Market purchases less sales", None),
    "cost_curtailment": ("Curtailment penalty", None),
    "cost_co2": ("CO₂", None),
    "cost_shifting": ("Shifting demand", None),
    "cost_imbalance": ("Imbalance", None),
    "renewable_available_mwh": ("Renewables available", "MWh"),
    "renewable_curtailed_mwh": ("Renewables curtailed", "MWh"),
    "co2_t": ("CO₂", "t"),
    "discomfort_kh": ("Discomfort", "K·h"),
    "discomfort_worst_kh": ("Discomfort in the worst building", "K·h"),
    "heat_peak_mw": ("Peak hour of heat produced", "MW"),
    "import_peak_mw": ("Peak hour of power bought", "MW"),
    "temperature_excursion_kh": ("Water outside its limits", "K·h"),
    "market_imbalance_mwh": ("Traded off the bid", "MWh"),
    "surplus_mwh": ("Dumped electricity", "MWh"),
    "time_limits": ("Solves ended by the clock", ""),
    "iteration_limits": ("Solves ended by the iteration limit", ""),
    "pace_lag_seconds_max": ("Longest lag behind the pace", "s"),
    "solve_seconds_mean": ("Mean solve time", "s"),
    "solve_seconds_max": ("Longest solve", "s"),
}
_UNITS = {"mwh": "MWh", "mw": "MW"}


def kpi_label(key: str, currency: str) -> tuple[str, str]:
    """The name and unit of a KPI. Most keys spell out both."""
    if key in _KPIS:
        label, unit = _KPIS[key]
        return label, currency if unit is None else unit
    words = key.split("_")
    if words[0] == "cost":
        return " ".join(words[1:]).capitalize(), currency
    unit = _UNITS[words.pop()] if words[-1] in _UNITS else ""
    return " ".join(words).capitalize(), unit


def number(value: float | None, signed: bool = False) -> str:
    """At least three significant digits, and thousands set apart."""
    if value is None or not math.isfinite(value):
        return "–"
    size = abs(value)
    if size < 1e-9:
        return "0"
    sign = "−" if value < 0 else "+" if signed else ""
    if size < 1e-3:
        return f"{sign}{size:.0e}"
    decimals = 0 if isinstance(value, int) else max(0, 2 - math.floor(math.log10(size)))
    return sign + f"{size:,.{decimals}f}".replace(",", "\N{NARROW NO-BREAK SPACE}")


def amount(value: float) -> str:
    """As `number`, for a physical amount whose last traces mean nothing."""
    return number(value) if abs(value) >= 1e-3 else "0"


def count(how_many: int, noun: str, plural: str = "") -> str:
    return f"{number(how_many)} {noun if how_many == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    if seconds % 3600 == 0:
        return f"{seconds / 3600:g} h"
    return f"{seconds / 60:g} min" if seconds % 60 == 0 else f"{seconds:g} s"
