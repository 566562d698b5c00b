"""What the judge of meters says of a scenario's files."""

from scenarios.errors import InputError
from scenarios.schema import Scenario
from simulators.compiling import without_waiting


def meter_warnings(scenario: Scenario) -> tuple[list[str], list[str]]:
    """And notes on what could not be judged."""
    at_hand = {name: meter for name, meter in scenario.meters.items() if meter.values is not None}
    if not (at_hand and scenario.names("heat_node")):
        return [], []
    from twin.meters import findings, period
    from twin.meters.judging.judge import judge
    from twin.meters.log import Log

    scenario = period.over_its_period(scenario.model_copy(update={"meters": at_hand}), None)
    span = period.period_of(scenario)
    try:
        with without_waiting() as is_compiled:
            found = judge(scenario, Log(scenario, span), is_compiled).findings
    except InputError as error:
        return list(error.problems), []
    unjudged = "meters: they were not held against the model, which `twin replay` does."
    return [*findings.warnings(found, span[0])], [] if is_compiled else [unjudged]
