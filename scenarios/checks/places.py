"""The places of heat nodes, against the network that they are to describe."""

from collections.abc import Iterator

from scenarios.checks.fault import Fault
from scenarios.checks.values import elements
from scenarios.readers.coordinates import survey
from scenarios.readers.spelling import closest, folded, listed, quoted
from scenarios.schema import Scenario

_KEY = ("heat", "nodes")
_MOST_GUESSES = 20  # each compares a name with all others


def half_given(scenario: Scenario) -> Iterator[Fault]:
    for key, node in elements(scenario, "node"):
        if (node.x is None) != (node.y is None):
            given, missing = ("x", "y") if node.y is None else ("y", "x")
            text = f"it has {given} but no {missing}. Give both, or neither."
            yield Fault(key, text, rests_on=(*key, missing))


def notes(scenario: Scenario) -> Iterator[Fault]:
    if scenario.heat.nodes:
        yield from _not_in_the_network(scenario)
        yield from _doubtful_coordinates(scenario)


def _not_in_the_network(scenario: Scenario) -> Iterator[Fault]:
    """No error, since a survey often holds more points than the network has nodes."""
    entries, nodes = scenario.heat.nodes, scenario.names("heat_node")
    if spare := sorted(entries.keys() - set(nodes)):
        lacking = [name for name in nodes if name not in entries]
        text = f"the network has no node {listed(spare, 3)}, so that is not used."
        yield Fault(_KEY, text + _likeliest_slip(spare, lacking))


def _likeliest_slip(spare: list[str], lacking: list[str]) -> str:
    alike = set(map(folded, lacking))
    for name in sorted(spare, key=lambda name: folded(name) not in alike)[:_MOST_GUESSES]:
        if match := closest(name, lacking):
            return f" Did you mean {quoted(match)} by {quoted(name)}?"
    return f" There is no entry for {listed(lacking, 3)}." if lacking else ""


def _doubtful_coordinates(scenario: Scenario) -> Iterator[Fault]:
    found = survey(scenario)
    if found.points and found.unit == "unknown":
        yield Fault(
            _KEY,
            f"x and y seem not to be metres: pipes are {found.pipe_per_line:.3g} times as long as "
            "the distance between their ends. The map has no scale. State a file's `units`.",
        )
    elif found.points and found.unit != "metres":
        yield Fault(_KEY, f"x and y were taken for degrees ({found.unit}), to draw the map.")
    if found.strays:
        yield Fault(
            _KEY,
            f"no pipe could reach the x and y of {listed(found.strays, 3)}. "
            "The map goes by the neighbours instead.",
        )
