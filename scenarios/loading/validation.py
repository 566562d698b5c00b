"""From a draft to a `Scenario`. Faults are recorded and patched, so that checks still run."""

from pydantic import ValidationError

from scenarios.checks.fault import Key
from scenarios.loading import shape
from scenarios.loading.draft import Draft
from scenarios.loading.messages import explain
from scenarios.schema import Scenario

_MOST_ROUNDS = 6


def validated(draft: Draft) -> Scenario | None:
    """The scenario, with stand-ins at `draft.damaged`; None if it is past patching."""
    for round_number in range(_MOST_ROUNDS):
        try:
            return Scenario.model_validate(draft.data)
        except ValidationError as invalid:
            errors = invalid.errors(include_url=False)
        keys = [tuple(str(part) for part in error["loc"] if part != "[key]") for error in errors]
        # A list counts as too short once a faulty item is left out of it.
        above = {key[:length] for key in keys for length in range(len(key))}
        for key, error in zip(keys, errors, strict=True):
            if round_number == 0 and key not in above and key not in draft.damaged:
                draft.refuse(key, explain(error, key))
        for key in keys:
            if key not in above:
                _patch(draft, key)
    return None


def _patch(draft: Draft, key: Key) -> None:
    parent, field = draft.at(key[:-1]), shape.fields_at(key[:-1]).get(key[-1])
    if key[0] == "series" and len(key) > 1:
        draft.data["series"][key[1]] = {"start": draft.data["start"], "values": [0.0]}
        draft.damaged.add(key[:2])
    elif isinstance(parent, dict) and field and field.is_required() and shape.holds_number(key):
        parent[key[-1]] = 1e6 if "max" in key[-1] else 1
    elif isinstance(parent, dict) and not (field and field.is_required()):
        parent.pop(key[-1], None)
        draft.damaged.add(key)
    elif len(key) > 1:
        _patch(draft, key[:-1])
