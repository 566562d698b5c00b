"""The scenario reference, generated from the models.

`python -m scenarios.loading.reference docs` writes it and the JSON Schema into that folder.
"""

import math
import re
import sys
from collections.abc import Iterator, Mapping
from inspect import cleandoc
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import AwareDatetime, BaseModel
from pydantic.fields import FieldInfo

from scenarios.loading import shape
from scenarios.loading.json_schema import json_schema_text
from scenarios.readers import limits
from scenarios.readers.options import ElementFile
from scenarios.schema import Scenario

MARKER = "<!-- The rest is generated: python -m scenarios.loading.reference docs -->"
_WORDS = {float: "number", int: "whole number", bool: "true or false", str: "text"}
_WORDS |= {AwareDatetime: "time", Any: "value"}
_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
_LIMITS = {
    "Size of a scenario file, MB": limits.YAML_BYTES // limits.MB,
    "Nesting in YAML": limits.YAML_DEPTH,
    "Aliases in YAML": limits.YAML_ALIASES,
    "Values in YAML, with aliases written out": limits.YAML_VALUES,
    "Values in YAML lists, plain numbers aside": limits.YAML_ITEMS,
    "Files in a chain of `extends`": limits.EXTENDS_DEPTH,
    "Size of a table, series or network file, MB": limits.FILE_BYTES // limits.MB,
    "Size of a workbook when unpacked, MB": limits.WORKBOOK_BYTES // limits.MB,
    "Cells in a table": limits.TABLE_CELLS,
    "Values in a series": limits.SERIES_VALUES,
    "Heat nodes": limits.HEAT_NODES,
    "Buses": limits.BUSES,
    "Elements of one kind": limits.ELEMENTS,
    "Network steps in a run": limits.RUN_STEPS,
    "Hours in a plan's horizon": limits.HORIZON_HOURS,
}


def generated_files(docs: Path) -> dict[Path, str]:
    """What each file should hold. The reference keeps its text above the marker."""
    page = docs / "reference" / "scenario.md"
    introduction = page.read_text(encoding="utf-8").partition(MARKER)[0]
    reference = "\n".join([MARKER, "", *_limits(), "## Keys", *_sections()])
    return {page: f"{introduction}{reference}\n", docs / "scenario.schema.json": json_schema_text()}


def _limits() -> Iterator[str]:
    yield from (
        "## Limits",
        "",
        "Input beyond a limit is refused with a message that names it.",
        "",
    )
    yield from ("| What | Limit |", "|---|--:|")
    yield from (f"| {what} | {limit:,} |" for what, limit in _LIMITS.items())
    yield ""


def _sections() -> Iterator[str]:
    models: list[type[BaseModel]] = [*_models(Scenario), ElementFile]
    for model in dict.fromkeys(models):
        yield from ("", f"### {_title(model)}", "")
        if model is not Scenario:
            yield from (cleandoc(model.__doc__ or ""), "")
        yield from ("| Key | Type | Default | Meaning |", "|---|---|---|---|")
        fields = shape.fields_of(model)
        needed = {name for name, field in model.model_fields.items() if field.is_required()}
        needed -= set(fields) if model in shape.SOURCE_KEYS and model is not Scenario else set()
        for name in sorted(fields, key=lambda name: name not in needed):
            field = fields[name]
            default = "required" if name in needed else _default(field)
            meaning = shape.meaning(field).replace("None ", "Leaving it out ").replace("|", r"\|")
            yield f"| `{name}` | {_type(field)} | {default} | {meaning} |"


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    for plain in shape.alternatives(annotation):
        if shape.is_model(plain):
            yield plain
            inner = [field.annotation for field in shape.fields_of(plain).values()]
        else:
            inner = list(get_args(plain))
        for each in inner:
            yield from _models(each)


def _title(model: type[BaseModel]) -> str:
    title = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", model.__name__).capitalize()
    return title.replace("Chp", "CHP")


def _type(field: FieldInfo) -> str:
    bounds = "".join(f" {_SIGNS[sign]} {bound:g}" for sign, bound in shape.bounds(field).items())
    if mark := shape.may_vary(field):
        least = f" ≥ {mark.least:g}" if math.isfinite(mark.least) else ""
        return f"number or series{least}" if least == bounds else f"number{bounds} or series{least}"
    return _kind(field.annotation) + bounds


def _kind(annotation: Any) -> str:
    kinds = []
    for plain in shape.alternatives(annotation):
        if shape.is_model(plain):
            kinds.append(f"[{_title(plain)}](#{_title(plain).lower().replace(' ', '-')})")
        elif get_origin(plain) is Literal:
            kinds += [f"`{choice}`" for choice in get_args(plain)]
        elif get_origin(plain) in (Mapping, dict):
            kinds.append(f"{_kind(get_args(plain)[1])} by name")
        elif get_origin(plain) is tuple:
            kinds.append(f"list of {_kind(get_args(plain)[0])}")
        elif plain in _WORDS:
            kinds.append(_WORDS[plain])
    return " or ".join(kinds)


def _default(field: FieldInfo) -> str:
    if isinstance(field.default, bool):
        return str(field.default).lower()
    if isinstance(field.default, int | float):
        return f"{field.default:g}"
    return f"`{field.default}`" if field.default and isinstance(field.default, str) else ""


if __name__ == "__main__":
    for path, text in generated_files(Path(sys.argv[1])).items():
        path.write_text(text, encoding="utf-8")
