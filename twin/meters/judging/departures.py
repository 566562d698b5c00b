"""Who is to blame where meters and model part: a thermometer, the plant's, or the network."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array, csgraph

from scenarios.arrays import Array
from scenarios.meter_samples import HOUR_S
from scenarios.readers.spelling import listed
from scenarios.readers.times.intervals import TimeRange
from scenarios.schema import CUSTOMER_KINDS
from twin.meters.findings import LEAK, LOSS, Finding, during, episodes
from twin.meters.judging.modelled import TRAVEL_S, Modelled
from twin.meters.log import Track

# The least departure that counts, and the least from the model alone, with no past to go by.
SUPPLY_K, RETURN_K, PIPE_FLOW, SENT_FLOW = (2.5, 15.0), (4.0, 25.0), (0.4, 0.9), (0.07, 0.5)
LEAST_LOSS_K, LEAST_STEP_K, LATE_FRONT = 0.6, 3.5, 1.5
LEAST_S, PAUSE_S = 1.5 * HOUR_S, 6 * HOUR_S
LARGEST_LEAK = 0.5  # as a logarithm of the flow; more would empty the network
RETURN_LIKE_K = 20.0


def departures(modelled: Modelled) -> list[Finding]:
    drive, kinds = modelled.drive, (modelled.is_supply[:, None], modelled.is_return[:, None])
    least, unknown = np.select(kinds, [SUPPLY_K, RETURN_K], PIPE_FLOW).T.copy()
    if modelled.sent is not None:
        is_counted = not np.isnan(drive.substations.m_kg_s).all(axis=0).any()
        least[modelled.sent], unknown[modelled.sent] = SENT_FLOW[0], SENT_FLOW[not is_counted]
    off = modelled.departures(least, unknown, HOUR_S)
    spans = [(row, span) for row in range(len(off)) for span in _spans(modelled, off[row])]
    of_plant = _of_the_plant(modelled, off, [own for own in spans if modelled.is_supply[own[0]]])
    own = [
        _told(modelled, row, span, _size(modelled, off[row], span))
        for row, span in spans
        if not (
            modelled.is_supply[row]
            and any(f.overlaps((span[0] - TRAVEL_S, span[1])) for f in of_plant)
        )
    ]
    found = of_plant + own
    for finding, names in _branches(modelled):
        # One thermometer that is far off has more likely failed than its pipes.
        others = [each for each in found if each.overlaps(finding.span)]
        blamed = [each for each in others if each.meter in names]
        if not (set(others) & set(of_plant) or (blamed and len(names) == 1)):
            found = [finding, *(f for f in found if f not in blamed or f.cause != "offset")]
    return found


def _spans(modelled: Modelled, off: Array, least_s: float = LEAST_S) -> list[TimeRange]:
    """One that reaches the last comparable step is taken to go on."""
    edges_s = modelled.drive.edges_s
    last_s = edges_s[1:][~np.isnan(off)].max(initial=0.0)
    spans = (
        each for sign in (-1, 1) for each in episodes(sign * off > 0, edges_s, least_s, PAUSE_S)
    )
    return [
        (start_s, edges_s[-1] if end_s >= last_s - HOUR_S else end_s) for start_s, end_s in spans
    ]


def _size(modelled: Modelled, off: Array, span: TimeRange) -> float:
    return float(np.median(off[during(span, modelled.drive.edges_s) & (np.abs(off) > 0)]))


def _told(modelled: Modelled, row: int, span: TimeRange, size: float) -> Finding:
    track, more, cause = modelled.tracks[row], "more" if size > 0 else "less", "offset"
    text = f"it reads {abs(size):.1f} K {more} than the model and its own past suggest"
    if row == modelled.sent:
        cause = LEAK if 0 < size < LARGEST_LEAK else "wrong unit"
        text = f"the plants send {100 * abs(np.expm1(size)):.0f} % {more} than the customers draw"
    elif modelled.is_flow[row]:
        text = f"it reads {np.exp(size):.2g} times what the model and its own past suggest"
    elif modelled.is_supply[row] and size < -RETURN_LIKE_K:
        cause = "on the return"
    elif modelled.is_supply[row] and size < 0:
        text += ", unless its pipes lose that much more"
    # The mean over an hour shows a departure late.
    span = max(span[0] - HOUR_S / 2, modelled.drive.edges_s[0]), span[1]
    return Finding.of(modelled.drive.scenario, track.name, cause, text, span)


def _of_the_plant(
    modelled: Modelled, off: Array, spans: list[tuple[int, TimeRange]]
) -> list[Finding]:
    """Its thermometer has made a step that no other follows, or most others are off alike."""
    drive, edges_s = modelled.drive, modelled.drive.edges_s
    main = drive.layout.sources[drive.layout.main_source]
    if not (sent := drive.log.track("source", main, "t_supply_c")):
        return []
    supplies, sizes_k = off[modelled.is_supply], dict(_unfollowed(modelled, sent.means(edges_s)))
    for row, span in spans:
        size_k, inside = _size(modelled, off[row], span), during(span, edges_s)
        alike = (np.sign(size_k) * supplies[:, inside] > 0).sum(axis=0)
        known = (~np.isnan(supplies[:, inside])).sum(axis=0)
        is_new = not any(own[0] < span[0] < own[1] + TRAVEL_S for own in sizes_k)
        if is_new and np.mean((alike >= 2) & (2 * alike > known)) > 0.5:
            sizes_k[max(span[0] - TRAVEL_S, edges_s[0]), span[1]] = -size_k
    findings = []
    for span, size_k in sizes_k.items():
        cause = "on the return" if size_k < -RETURN_LIKE_K else "offset"
        more = "more" if size_k > 0 else "less"
        text = f"it reads {abs(size_k):.1f} K {more} than the thermometers after it suggest"
        findings.append(Finding.of(drive.scenario, sent.name, cause, text, span))
    return findings


def _unfollowed(modelled: Modelled, sent_c: Array) -> Iterator[tuple[TimeRange, float]]:
    """Each with its size. It lasts until a step back that none follows either."""
    edges_s, steps_k = modelled.drive.edges_s, np.nan_to_num(np.diff(sent_c, prepend=np.nan))
    begun: tuple[float, float] | None = None
    for at in np.flatnonzero(np.abs(steps_k) > LEAST_STEP_K).tolist():
        if (parting_k := _parting_k(modelled, at, steps_k[at])) is None:
            continue
        if begun and steps_k[at] / begun[1] < -0.5:
            yield (begun[0], edges_s[at]), begun[1]
            begun = None
        elif not begun and parting_k > 0:  # one that brings it nearer to the others has mended it
            begun = edges_s[at], steps_k[at]
    if begun:
        yield (begun[0], edges_s[-1]), begun[1]


def _parting_k(modelled: Modelled, at: int, step_k: float) -> float | None:
    """How much further from the model a step leaves the thermometers, if none follows it."""
    after = np.s_[modelled.is_supply, at - 1 : at + 2 * int(TRAVEL_S // modelled.drive.step_s)]
    measured, model = modelled.measured[after], modelled.model[after]
    followed, expected = ((own - own[:, :1]) / step_k > 0.5 for own in (measured, model))
    # A front may take half as long again as the model has it, and a sample more.
    due = np.ceil(LATE_FRONT * expected.argmax(axis=1)).astype(int) + 1
    rows = [
        row
        for row in np.flatnonzero(expected.any(axis=1) & (due < measured.shape[1]))
        if not np.isnan(measured[row, [0, due[row]]]).any()
    ]
    in_time = np.arange(measured.shape[1]) <= due[:, None]
    if (
        len(rows) < min(2, max(len(measured), 1))
        or (followed & in_time)[expected.any(axis=1)].any()
    ):
        return None
    errors_k = np.abs(measured - model)
    return float(np.mean(errors_k[rows, due[rows]] - errors_k[rows, 0]))


def _branches(modelled: Modelled) -> Iterator[tuple[Finding, list[str]]]:
    """The pipes that lead to all thermometers that have grown colder, and to no other."""
    drive, count = modelled.drive, len(modelled.tracks)
    off = modelled.departures(np.full(count, LEAST_LOSS_K), np.full(count, np.inf), PAUSE_S)
    off = np.where(modelled.is_supply[:, None], np.minimum(off, 0.0), np.nan)
    spans = [
        (row, span) for row in range(count) for span in _spans(modelled, off[row], 3 * PAUSE_S)
    ]
    routes = _routes(modelled) if spans else {}
    while spans:
        row, span = spans[0]
        inside = off[:, during(span, drive.edges_s)]
        is_cold = (inside < 0).mean(axis=1) > 0.4
        is_sound = ((inside == 0).mean(axis=1) > 0.8) & ~is_cold
        others = {pipe for at in np.flatnonzero(is_sound).tolist() for pipe in routes[at]}
        pipes = [pipe for pipe in routes[row] if pipe not in others]
        rows = [at for at in np.flatnonzero(is_cold).tolist() if set(pipes) & set(routes[at])]
        pipes = [pipe for pipe in pipes if all(pipe in routes[at] for at in rows)]
        spans = [own for own in spans[1:] if own[0] not in rows or own[1][0] > span[1]]
        if pipes and rows:
            names, size_k = (
                [modelled.tracks[at].name for at in rows],
                _size(modelled, off[row], span),
            )
            text = f"water reaches {listed(names, 3)} {-size_k:.1f} K colder than it did"
            text += f", by way of the pipes {listed(pipes, 4)}"
            yield Finding(names[0], "pipe", pipes[0], LOSS, text, span), names


def _routes(modelled: Modelled) -> dict[int, list[str]]:
    """By row: the pipes on the shortest way from the main plant."""
    layout, scenario = modelled.drive.layout, modelled.drive.scenario
    ends = zip(layout.start.tolist(), layout.end.tolist(), strict=True)
    pipes = dict(zip(ends, layout.pipes, strict=True))
    graph = coo_array((layout.length_m, (layout.start, layout.end)), (len(layout.nodes),) * 2)
    _, before = csgraph.dijkstra(
        graph.tocsr(), False, layout.source_node[layout.main_source], return_predecessors=True
    )

    def route(track: Track) -> list[str]:
        kind, name, _ = track.key
        node = layout.nodes.index(
            scenario.elements(kind)[name].node if kind in CUSTOMER_KINDS else name
        )
        found = []
        while before[node] >= 0:
            found.append(pipes[min(node, before[node]), max(node, before[node])])
            node = before[node]
        return found[::-1]

    return {int(row): route(modelled.tracks[row]) for row in np.flatnonzero(modelled.is_supply)}
