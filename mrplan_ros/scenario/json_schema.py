"""The JSON Schema of scenario files, for editors.

After a change to any section: python -m mrplan_ros.scenario.json_schema config/scenario.schema.json
"""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from mrplan_ros.scenario.names import ROS_NAME
from mrplan_ros.scenario.schema import MISSION_KINDS, Scenario


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tagged_union_schema(self, schema: Any) -> dict[str, Any]:
        return {"anyOf": [self.generate_inner(choice) for choice in schema["choices"].values()]}

    def str_schema(self, schema: Any) -> dict[str, Any]:
        """A place may be called 1."""
        return {**super().str_schema(schema), "type": ["string", "integer"]}

    def tuple_schema(self, schema: Any) -> dict[str, Any]:
        """In draft 7's words, which every editor knows."""
        described = super().tuple_schema(schema)
        if "prefixItems" in described:
            described["items"] = described.pop("prefixItems")[0]
        return described

    def default_schema(self, schema: Any) -> dict[str, Any]:
        described = super().default_schema(schema)
        if isinstance(described.get("default"), dict | None):
            described.pop("default", None)
        return described

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])


def json_schema() -> dict[str, Any]:
    """The schema of scenario files, for editors."""
    schema = Scenario.model_json_schema(schema_generator=_Generator)
    sections = schema["$defs"]
    for section, keys in (
        ("Layout", ("boundary", "map", "graph")),
        ("Robot", ("max_speed", "dynamics")),
        ("Mission", MISSION_KINDS),
    ):
        sections[section]["oneOf"] = [{"required": [key]} for key in keys]
    graph = sections["Layout"]["properties"]["graph"]
    graph["anyOf"] = [{"$ref": graph.pop("$ref")}, {"type": "string"}]
    schema["properties"]["team"]["propertyNames"] = {"pattern": f"^{ROS_NAME.pattern}$"}
    # A crazyflies.yaml can supply the team and its starts.
    schema["required"].remove("team")
    del sections["Member"]["required"]
    schema["if"] = {"required": ["flight"], "properties": {"flight": {"required": ["crazyflies"]}}}
    schema["else"] = {
        "required": ["team"],
        "properties": {"team": {"additionalProperties": {"required": ["start"]}}},
    }
    return {"$schema": "http://json-schema.org/draft-07/schema#", **schema}


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(json_schema(), indent=1) + "\n", encoding="utf-8")
