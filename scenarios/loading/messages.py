"""pydantic's findings, in words that say how to mend them."""

import re
from collections.abc import Iterable
from typing import Any, Literal, get_args, get_origin

from pydantic_core import ErrorDetails

from scenarios.checks.fault import Key
from scenarios.loading import shape
from scenarios.readers.options import ElementFile
from scenarios.readers.spelling import closest, quoted, suggestion


def unknown_key(key: Key, known: Iterable[str]) -> str:
    known = list(known)
    beside = (name for name in known if shape.is_switch((*key[:-1], name)))
    if section := next((s for s in beside if key[-1] in shape.fields_at((*key[:-1], s))), None):
        return f"unknown key here. It belongs under `{section}`."
    if not closest(key[-1], known):
        if homes := _homes(key[-1]):
            return f"unknown key here. It belongs {homes}; check the indentation."
        takers = [table[-1] for table in shape.TABLES if key[-1] in shape.fields_at((*table, ""))]
        if takers and key[:-2] in shape.TABLES:
            return f"unknown key here. Take it out: only {', '.join(takers)} have it."
    return f"unknown key. {suggestion(key[-1], known)}"


def _homes(name: str) -> str:
    top = shape.fields_at(())
    sections = [f"under `{section}`" for section in top if name in shape.fields_at((section,))]
    return " or ".join(["at the top level"] * (name in top) + sections)


def explain(error: ErrorDetails, key: Key) -> str:
    kind, given = error["type"], error["input"]
    field = shape.fields_at(key[:-1]).get(key[-1])
    if kind == "missing":
        meaning = shape.meaning(field) if field else ""
        return f"this key is missing. {meaning}".strip()
    if key == ("format_version",):
        return f"this version of the program reads format 1, not {quoted(given)}."
    if kind == "literal_error":
        choices = [c for t in shape.types_at(key) if get_origin(t) is Literal for c in get_args(t)]
        return f"{quoted(given)} is not allowed. {suggestion(str(given), choices)}"
    if kind in ("float_parsing", "int_parsing"):
        hint = _number_hint(given)
        if field and shape.may_vary(field):
            hint += " A series would do too, if its name begins with a letter."
        return f"{quoted(given)} is not a number.{hint}"
    if kind == "model_type" and shape.is_switch(key):
        return f"expected keys here, and found {_found(given)}. {shape.switch_hint(key)}"
    if key[:-1] in shape.TABLES and (match := closest(key[-1], ElementFile.model_fields, 0.7)):
        return unknown_key(key, [match]) if match != key[-1] else "it can only go with `file`."
    if kind in ("model_type", "dict_type", "mapping_type"):
        what = "keys" if shape.fields_at(key) else "entries by name"
        return f"expected {what} here, as `name: value`, and found {_found(given)}."
    if kind == "tuple_type":
        return f"expected a list here, in [ ], and found {_found(given)}."
    if kind == "value_error":
        return error["msg"].removeprefix("Value error, ") + "."
    text = re.sub(r"^\w+ should", "must", error["msg"]).replace(" after validation", "")
    text += "." if isinstance(given, dict | list) else f", not {quoted(given)}."
    if kind == "greater_than_equal" and key[-1].endswith("per_mw2h"):
        text += " A concave cost has no reliable optimum."
    return text


def _found(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "keys"
    return quoted(value)


def _number_hint(text: str) -> str:
    if re.fullmatch(r"[-+]?[\d. ]+,[\d,.]+", text):
        return " Write it with a decimal point and no thousands marks."
    if re.fullmatch(r"[-+]?[\d.]+ ?[^\d\s:]+", text):
        return " Leave out the unit: it is in the key's name."
    return ""
