"""Small builders of JSON Schemas, in the forms that client generators read well."""

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from wholesale.api.routing import Schema

TEXT: Schema = {"type": "string"}
COUNT: Schema = {"type": "integer"}
FLAG: Schema = {"type": "boolean"}
TIME: Schema = {"type": "string", "format": "date-time"}
NULL: Schema = {"type": "null"}


class FromModels(GenerateJsonSchema):
    """Makes schemas with no titles, which generators would use as class names, and no null defaults.

    A client that sends each default would remove, in a patch, whatever its user did not name.
    """

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        made = super().default_schema(schema)
        return {word: value for word, value in made.items() if (word, value) != ("default", None)}


def ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def name_of(schema: Schema) -> str:
    """Returns the name of the schema that this one refers to, or an empty string."""
    return str(schema.get("$ref", "")).rpartition("/")[2]


def record(required: Schema, optional: Schema | None = None) -> Schema:
    return {
        "type": "object",
        "properties": required | (optional or {}),
        "required": list(required),
        "additionalProperties": False,
    }


def array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def one_of(*values: str) -> Schema:
    return {"type": "string", "enum": list(values)}


def given(field: Schema) -> Schema:
    """Returns a field's schema for places where it always has a value, so with no null and no default."""
    options = [option for option in field.get("anyOf", ()) if option != NULL]
    rest = {word: value for word, value in field.items() if word not in ("anyOf", "default")}
    return rest | ({"anyOf": options} if len(options) > 1 else options[0] if options else {})


def nullable(field: Schema) -> Schema:
    return {"anyOf": [field, NULL]}
