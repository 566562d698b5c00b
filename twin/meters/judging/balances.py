"""Meters against the limits of units and valves, and against each other."""

from collections.abc import Iterator

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.checks.demand import stated_valves_kg_s
from scenarios.meter_samples import HOUR_S
from scenarios.meter_units import symbol
from scenarios.readers.times.intervals import TimeRange
from scenarios.schema import CUSTOMER_KINDS
from twin.meters.drive import Drive
from twin.meters.findings import Finding, during, episodes
from twin.meters.judging.own_past import LEAST_S, change
from twin.meters.log import Track

# How far a true reading may lie beyond a stated limit.
UNIT_MARGIN, VALVE_MARGIN, SUPPLY_MARGIN_K = 1.15, 2.0, 10.0
MOSTLY = 0.25  # of the time beyond a limit, and the rest is no better
LEAST_COOLING_K = 5.0
IMBALANCE = 1.3
HOURLY = 3.6  # m³/h or t/h for each kg/s
_WATER = ("m_kg_s", "q_mw", "t_supply_c", "t_return_c")


class _Site:
    """The meters of a source or a customer, by step."""

    def __init__(self, drive: Drive, kind: str, name: str) -> None:
        self.tracks = {v: t for v in _WATER if (t := drive.log.track(kind, name, v))}
        self.m_kg_s, self.q_mw, self.t_supply_c, self.t_return_c = (
            self.tracks[v].means(drive.edges_s) if v in self.tracks else drive.edges_s[1:] * np.nan
            for v in _WATER
        )
        specific_heat = drive.scenario.heat.water.specific_heat_j_kgk / 1e6
        self.carried_mw = self.m_kg_s * specific_heat * (self.t_supply_c - self.t_return_c)


def _sites(drive: Drive) -> dict[tuple[str, str], _Site]:
    keys = dict.fromkeys(track.key[:2] for track in drive.log.tracks)
    return {key: _Site(drive, *key) for key in keys if key[0] in ("source", *CUSTOMER_KINDS)}


def swaps(drive: Drive) -> Iterator[Finding]:
    """Standing water may leave a supply colder than its return, but leaves no return hot."""
    hot_c = drive.scenario.heat.t_supply_min_c - LEAST_COOLING_K
    for site in _sites(drive).values():
        is_reversed = (site.t_return_c > site.t_supply_c + LEAST_COOLING_K) & (site.m_kg_s != 0)
        is_reversed &= site.t_return_c > hot_c
        for span in episodes(is_reversed, drive.edges_s, HOUR_S / 2, LEAST_S):
            sent_c, back_c = (_usual(c, span, drive) for c in (site.t_supply_c, site.t_return_c))
            text = f"the supply reads {sent_c:.0f} °C and the return {back_c:.0f} °C"
            for variable in ("t_supply_c", "t_return_c"):
                yield Finding.of(drive.scenario, site.tracks[variable].name, "swapped", text, span)


def excesses(drive: Drive) -> Iterator[Finding]:
    scenario, sites = drive.scenario, _sites(drive)
    units, valves_kg_s = scenario.rated().heat_units, stated_valves_kg_s(scenario)
    hottest_c = scenario.heat.t_supply_max_c
    for track in drive.log.tracks:
        (kind, name, variable), read = track.key, track.means(drive.edges_s)
        # Each is what was read, its limit, its margin and its name.
        limits: list[tuple[Array, float, float, str]] = []
        if variable == "t_supply_c":
            limits.append(
                (read, hottest_c, 1 + SUPPLY_MARGIN_K / hottest_c, "°C of t_supply_max_c")
            )
        elif kind == "source" and variable in ("q_mw", "m_kg_s"):
            most_mw = sum(unit.q_max_mw for unit in units.values() if unit.node == name)
            most_mw += sum(t.discharge_max_mw for t in scenario.tanks.values() if t.node == name)
            heat_mw = read if variable == "q_mw" else sites[kind, name].carried_mw
            limits.append((heat_mw, most_mw, UNIT_MARGIN, "MW that its units can give"))
        elif variable == "q_mw" and name in units:
            limits.append((read, units[name].q_max_mw, UNIT_MARGIN, "MW that it can give"))
        if variable == "m_kg_s" and kind in ("source", *CUSTOMER_KINDS):
            most_kg_s = sum(valves_kg_s.values()) if kind == "source" else valves_kg_s[name]
            limits.append((read, most_kg_s, VALVE_MARGIN, "kg/s that the valves pass"))
        for values, most, margin, what in limits:
            if spans := _lasting(values > margin * most, ~np.isnan(values), drive):
                yield from (_excess(drive, track, values, f"{most:.3g} {what}", s) for s in spans)
                break


def _excess(drive: Drive, track: Track, values: Array, limit: str, span: TimeRange) -> Finding:
    read = track.values[during(span, track.edges_s)]
    text = f"it gives {_usual(values, span, drive):.3g}, against the {limit}"
    if len(read) > 2 and np.nanmin(read) == np.nanmax(read):
        cause, text = "frozen", f"it kept reading {np.nanmax(read):.4g} {symbol(track.key[2])}"
    else:
        cause = "beyond limits" if track.key[2] == "t_supply_c" else "wrong unit"
    return Finding.of(drive.scenario, track.name, cause, text, span)


def heat_balances(drive: Drive) -> Iterator[Finding]:
    """q = m·c·ΔT, where all four are metered. The one that changed most at the start is blamed."""
    for site in (site for site in _sites(drive).values() if len(site.tracks) == len(_WATER)):
        step_s = max(HOUR_S, *(track.step_s for track in site.tracks.values()))
        both_mw = np.array([site.q_mw, site.carried_mw])
        low_mw, high_mw = np.sort(_over(both_mw, round(step_s / drive.step_s)), axis=0)
        is_off = high_mw > IMBALANCE * low_mw + 0.1 * _usual(high_mw, drive.log.period, drive)
        for span in _lasting(is_off, ~np.isnan(high_mw), drive, step_s + HOUR_S / 2):
            q_mw, carried_mw = (_usual(mw, span, drive) for mw in both_mw)
            cooling_k = _usual(site.t_supply_c - site.t_return_c, span, drive)
            moved = {}
            for variable, track in site.tracks.items():
                before, after = change(track, span[0])
                scale = cooling_k if variable.endswith("_c") else max(before, after)
                moved[variable] = np.nan_to_num(abs(after - before) / (abs(scale) + 1e-12))
            is_hourly = abs(np.log(max(carried_mw, 1e-9) / max(q_mw, 1e-9) / HOURLY)) < 0.15
            blamed = "m_kg_s" if is_hourly or carried_mw <= 0 else "q_mw"
            blamed = max(moved, key=moved.__getitem__) if any(moved.values()) else blamed
            cause = "offset" if blamed.endswith("_c") else "wrong unit"
            cause = "dead" if not _usual(getattr(site, blamed), span, drive) else cause
            text = f"flow and temperatures give {carried_mw:.3g} MW, and the heat meter {q_mw:.3g}"
            yield Finding.of(drive.scenario, site.tracks[blamed].name, cause, text, span)


def water_balance(drive: Drive) -> Iterator[Finding]:
    """The plants send at least what the metered customers draw, and not 3.6 times the demand."""
    scenario, tracks, heat = (
        drive.scenario,
        drive.log.of_kind("source", "m_kg_s"),
        drive.scenario.heat,
    )
    if not tracks or len(tracks) < len(drive.layout.sources):
        return
    each_kg_s = np.array([track.means(drive.edges_s) for track in tracks])
    sent_kg_s, drawn = each_kg_s.sum(axis=0), drive.substations
    main = tracks[int(np.nansum(each_kg_s, axis=1).argmax())]
    mw_per_kg_s = heat.water.specific_heat_j_kgk / 1e6 * (heat.t_supply_max_c - heat.t_return_min_c)
    needed_kg_s = np.nansum(np.fmax(drawn.m_kg_s, drawn.q_mw / mw_per_kg_s), axis=1)
    is_short = needed_kg_s > IMBALANCE * sent_kg_s + 0.1 * needed_kg_s.mean()
    for span in _lasting(is_short, ~np.isnan(sent_kg_s), drive, LEAST_S):
        sent, needed = (_usual(kg_s, span, drive) for kg_s in (sent_kg_s, needed_kg_s))
        text = f"the plants send {sent:.3g} kg/s, and the metered customers draw {needed:.3g}"
        yield Finding.of(scenario, main.name, "wrong unit" if sent else "dead", text, span)
    if main.meter.unit is None and main.meter.origin:
        sent_mw = np.sum([_Site(drive, *track.key[:2]).carried_mw for track in tracks], axis=0)
        sent, stated = (
            _usual(mw, drive.log.period, drive) for mw in (sent_mw, drawn.stated_mw.sum(1))
        )
        if 0.85 * HOURLY * stated < sent < 1.4 * HOURLY * stated:
            text = f"it has no unit, and as kg/s gives {sent / stated:.1f} times the stated demand"
            yield Finding.of(scenario, main.name, "wrong unit", text, drive.log.period)


def _lasting(is_so: Mask, is_known: Mask, drive: Drive, least_s: float = HOUR_S) -> list[TimeRange]:
    """What shows again and again has been wrong in between, too."""
    spans = episodes(is_so, drive.edges_s, min(least_s, np.ptp(drive.edges_s)), LEAST_S)
    if spans and is_so.sum() > MOSTLY * is_known.sum():
        hours_s = drive.edges_s[:-1][is_known][0], drive.edges_s[1:][is_known][-1]
        day_s = 24 * HOUR_S
        first_s = drive.edges_s[0] if spans[0][0] - hours_s[0] < day_s / 2 else spans[0][0]
        return [(first_s, drive.edges_s[-1] if hours_s[1] - spans[-1][1] < day_s else spans[-1][1])]
    return spans


def _usual(values: Array, span: TimeRange, drive: Drive) -> float:
    own = values[during(span, drive.edges_s) & ~np.isnan(values)]
    return float(np.median(own)) if len(own) else np.nan


def _over(rows: Array, steps: int) -> Array:
    """Means over the last so many steps."""
    counts = np.minimum(np.arange(rows.shape[1]) + 1, steps)
    return np.array([np.convolve(row, np.ones(steps))[: len(row)] for row in rows]) / counts
