"""How an element's keys lie flat in a row of a table, and how the row is folded up again.

A section such as `commitment` has a column of its own, and one for each of its keys.
"""

from typing import Any, get_origin

from scenarios.checks.fault import Key
from scenarios.errors import InputError
from scenarios.loading import shape
from scenarios.loading.yaml_text import parse_yaml
from scenarios.readers.tables.headers import ElementKind


def element_kind(table: Key) -> ElementKind:
    element = (*table, "")
    fields = shape.fields_at(element)
    places = {name: (*element, name) for name in fields}
    sections = {
        inner: name
        for name in fields
        for inner in shape.fields_at((*element, name))
        if inner not in fields
    }
    places |= {inner: (*element, name, inner) for inner, name in sections.items()}
    return ElementKind(
        name=shape.TABLES[table],
        keys=list(places),
        numeric={name for name, key in places.items() if shape.holds_number(key)},
        required={name for name, field in fields.items() if field.is_required()},
        flags={name for name, key in places.items() if bool in shape.types_at(key)},
        varying=set(shape.varying_keys_at(element)),
        sections=sections,
    )


def folded_up(row: dict[str, Any], key: Key, kind: ElementKind, place: str) -> dict[str, Any]:
    """A section is there if its cell says yes or one of its keys is given, unless it says no."""
    entry = {name: value for name, value in row.items() if name not in kind.sections}
    fields = shape.fields_at((*key[:-1], ""))
    for name, value in entry.items():
        # Such as a CHP unit's region, written in its cell as in YAML.
        is_nested = get_origin(fields[name].annotation) is tuple or name in kind.sections.values()
        if is_nested and isinstance(value, str):
            entry[name] = _parsed(value, (*key, name), place)
    for section in set(kind.sections.values()):
        given = entry.get(section)
        own = {name: value for name, value in row.items() if kind.sections.get(name) == section}
        if given is False:
            del entry[section]
        elif isinstance(given, dict):
            entry[section] = given | own
        elif given is True or (given is None and own):
            entry[section] = own
    return entry


def _parsed(cell: str, key: Key, place: str) -> Any:
    parsed = parse_yaml(cell, place, key)
    if parsed.problems:
        raise InputError(*(text.replace(f"{place}:1:", f"{place}:") for text in parsed.problems))
    return parsed.value
