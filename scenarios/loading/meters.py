"""From the entries under `meters` to one meter for each element."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from scenarios.checks.fault import Key
from scenarios.checks.meters import misnamed
from scenarios.errors import InputError
from scenarios.keys import FrozenTable
from scenarios.loading.draft import Draft
from scenarios.loading.messages import explain
from scenarios.loading.meter_files import names_its_rows, read_meters
from scenarios.readers.options import SeriesFile
from scenarios.readers.spelling import listed
from scenarios.readers.tables.table import TableReader
from scenarios.schema import Scenario
from scenarios.schema.meters import Meter

Keys = TypeVar("Keys", bound=BaseModel)

_FILE_KEYS = SeriesFile.model_fields.keys() - Meter.model_fields.keys()
_SHARED_KEYS = {"start", "step_s", "stamps"}


def set_meters_aside(draft: Draft) -> dict[str, Any]:
    """They are read last, since a table of meters is known by the elements' names."""
    return draft.data.pop("meters") if isinstance(draft.data.get("meters"), dict) else {}


def with_meters(
    scenario: Scenario, entries: dict[str, Any], draft: Draft, reader: TableReader
) -> Scenario:
    meters: dict[str, Meter] = {}
    for name, entry in entries.items():
        key = ("meters", name)
        try:
            meters |= _meters(scenario, key, entry, draft, reader)
        except InputError as error:
            draft.refuse(key, *error.problems)
    return scenario.model_copy(update={"meters": FrozenTable(meters)}) if entries else scenario


def _meters(
    scenario: Scenario, key: Key, entry: Any, draft: Draft, reader: TableReader
) -> Iterator[tuple[str, Meter]]:
    if not isinstance(entry, dict):
        raise InputError("expected keys here, such as `kind`, `element`, `variable` and `file`.")
    entry = {name: value for name, value in entry.items() if value is not None}
    of_file = {name: entry.pop(name) for name in _FILE_KEYS & entry.keys()}
    meter = _validated(Meter, entry, key, draft)
    if faults := list(misnamed(scenario, key, meter)):
        for fault in faults:
            draft.complain(fault.key, fault.text)
        return
    names = scenario.metered_names(meter.kind)
    if unused := of_file.keys() & {"forecast_column", "year"}:
        raise InputError(f"{listed(sorted(unused))} is only for an entry under `series`.")
    if "file" in of_file:
        of_file |= {name: entry[name] for name in _SHARED_KEYS & entry.keys()}
        options = _validated(SeriesFile, {"column": meter.element or "*"} | of_file, key, draft)
        if not meter.element and "column" in of_file and not names_its_rows(options):
            raise InputError(
                "`column` needs `element`. Without both, each column names its own; and with "
                '`where: {id: "{element}"}` each row does, in the column `id`.'
            )
        for own in read_meters(meter, names, options, reader, draft.notes):
            yield key[-1] if meter.element else f"{key[-1]}.{own.element}", own
    elif of_file:
        raise InputError(f"{listed(sorted(of_file))} can only go with `file`.")
    elif meter.element:
        yield key[-1], _with_values(meter, scenario)
    elif meter.values is not None:
        raise InputError("`values` needs `element`.")
    else:
        yield from ((f"{key[-1]}.{n}", meter.model_copy(update={"element": n})) for n in names)


def _validated(model: type[Keys], given: dict[str, Any], key: Key, draft: Draft) -> Keys:
    try:
        return model(**given)
    except ValidationError as invalid:
        for error in invalid.errors():
            inner = (*key, str(error["loc"][0]))
            draft.refuse(inner, explain(error, inner))
        raise InputError() from None


def _with_values(meter: Meter, scenario: Scenario) -> Meter:
    if meter.values is None:
        return meter
    times_s = meter.times_s
    if times_s is not None and (len(times_s) != len(meter.values) or any(np.diff(times_s) <= 0)):
        raise InputError("`times_s` needs a rising time for each of `values`.")
    return meter.model_copy(update={"start": meter.start or scenario.start})
