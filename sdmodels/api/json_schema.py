"""JSON Schemas of study and system files, with which editors complete and explain their keys."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from sdmodels.lifetimes.fitting.source import FitSource
from sdmodels.lifetimes.laws import DOMAINS, LAWS
from sdmodels.study.distributions import parameter_names
from sdmodels.study.read import study_file_schema
from sdmodels.systems.file import schema as system

Json = dict[str, Any]
_LAW_KEYS = ("life", "storm_life", "idle_life", "repair", "defect", "delay")


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and our readers take some forms that the types do not show."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def field_is_present(self, field: Any) -> bool:
        return not field.get("serialization_exclude")

    def nullable_schema(self, schema: Any) -> Json:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Json:
        found = super().default_schema(schema)
        found.pop("default", None)  # which older versions of Pydantic leave out for some types
        default = schema.get("default")
        return found | {"default": default} if isinstance(default, str | int | float) else found

    def function_before_schema(self, schema: Any) -> Json:
        found = super().function_before_schema(schema)
        if found.get("type") == "array" and "items" in found:  # one value stands for a list of one
            return {"anyOf": [found, found["items"]]}
        if found.get("type") == "object":  # a dotted name without quotes makes nested tables
            nested = {"type": "object", "minProperties": 1}
            found["additionalProperties"] = {"anyOf": [found["additionalProperties"], nested]}
        return found


def _table(names: list[str], parameters: Json) -> Json:
    properties = {"distribution": {"enum": names}, **parameters}
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _law() -> Json:
    parameters = {
        name: {"type": ["number", "string"], "description": f"Must be {domain.words}."}
        for name, domain in DOMAINS.items()
    }
    parameters["unit"] = {
        "type": "string",
        "description": 'The unit of its times, such as "hour", or a use such as "8000 hours per year".',
    }
    fitted = FitSource.model_json_schema(schema_generator=_ForToml)
    return {"anyOf": [_table(list(LAWS), parameters) | {"required": ["distribution"]}, fitted]}


def schema_text(kind: str) -> str:
    """`kind` is "study" or "system"."""
    definition = study_file_schema() if kind == "study" else system.SystemDefinition
    found = definition.model_json_schema(schema_generator=_ForToml)
    for section in found["$defs"].values():
        for key in section["properties"].keys() & _LAW_KEYS:
            description = section["properties"][key]["description"]
            section["properties"][key] = {"description": description, "$ref": "#/$defs/Law"}
    found["$defs"].pop("FitSource", None)
    found["$defs"]["Law"] = _law()
    if kind == "study":
        known, inputs = parameter_names(), found["properties"]["uncertainty"]
        numbers = {name: {"type": "number"} for names in known.values() for name in names}
        inputs["additionalProperties"]["anyOf"][0] = _table(list(known), numbers)
        inputs |= {"type": ["object", "string"], "properties": {"file": {"type": ["string", "object"]}}}
    found |= {"$schema": _ForToml.schema_dialect, "title": f"sdmodels {kind}"}
    return json.dumps(found, indent=1, sort_keys=True) + "\n"
