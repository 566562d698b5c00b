"""A JSON Schema of scenario files, for editors, generated from the models.

It describes a file and not a loaded scenario: tables and series may name files, and since a file
may extend another or merge over an import, any key may be absent or null.
"""

import json
from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import AwareDatetime, BaseModel
from pydantic.fields import FieldInfo

from scenarios.loading import shape
from scenarios.readers.options import ElementFile
from scenarios.schema import Scenario
from scenarios.schema.grid import Grid
from scenarios.schema.heat import HeatNetwork
from scenarios.schema.series import Series

Schema = dict[str, Any]

_TYPES: dict[Any, list[str]] = {
    float: ["number"],
    int: ["integer"],
    bool: ["boolean"],
    str: ["string", "number"],  # a name may be 12
    AwareDatetime: ["string"],
}
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_SHORT_FORMS: dict[type, list[str]] = {
    Series: ["number", "array"],
    Grid: ["string"],
    HeatNetwork: ["string"],
}
_FILE_TABLES = {key[-1] for key in shape.TABLES}


def json_schema_text() -> str:
    models: dict[str, Schema] = {}
    top = _model(Scenario, models)
    dialect = "https://json-schema.org/draft/2020-12/schema"
    schema = {"$schema": dialect, "title": "Scenario", **top, "$defs": models}
    return json.dumps(schema, indent=1, ensure_ascii=False) + "\n"


def _model(model: type[BaseModel], models: dict[str, Schema]) -> Schema:
    keys = {name: _field(name, field, models) for name, field in shape.fields_of(model).items()}
    types = ["object", "null", *_SHORT_FORMS.get(model, [])]
    return {"type": types, "properties": keys, "additionalProperties": False}


def _field(name: str, field: FieldInfo, models: dict[str, Schema]) -> Schema:
    schema = {"description": shape.meaning(field), **_type(field.annotation, models)}
    schema |= {_BOUNDS[kind]: bound for kind, bound in shape.bounds(field).items()}
    if shape.may_vary(field):
        schema["description"] += " A number, or the name of a series."
        schema["pattern"] = r"^\s*[^-+.\d\s]"  # as `names_series`
    if isinstance(field.default, int | float | str):
        schema["default"] = field.default
    if name in _FILE_TABLES:
        schema["type"].append("string")
        _type(ElementFile, models)
        within = f"#/$defs/{ElementFile.__name__}/properties"
        schema["properties"] = {
            key: {"$ref": f"{within}/{key}"} for key in ElementFile.model_fields
        }
    return schema


def _type(annotation: Any, models: dict[str, Schema]) -> Schema:
    schema: Schema = {"type": ["null"]}
    for plain in shape.alternatives(annotation):
        if plain is Any:
            return {}
        if shape.is_model(plain):
            if plain.__name__ not in models:
                models[plain.__name__] = _model(plain, models)
            return {"$ref": f"#/$defs/{plain.__name__}"}
        if get_origin(plain) is Literal:
            return {"enum": [*get_args(plain), None]}
        if get_origin(plain) in (Mapping, dict):
            schema["type"].append("object")
            schema["additionalProperties"] = _type(get_args(plain)[1], models)
        elif get_origin(plain) is tuple:
            schema["type"].append("array")
            schema["items"] = _type(get_args(plain)[0], models)
        else:
            schema["type"] = list(dict.fromkeys(schema["type"] + _TYPES.get(plain, [])))
    return schema
