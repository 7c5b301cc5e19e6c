"""Holding real output to the published JSON Schemas."""

import json
from functools import cache

from jsonschema import Draft202012Validator
from referencing import Registry
from referencing.jsonschema import DRAFT202012

from tests.support.manual import DOCS


def _closed(part):
    """The published schemas let later releases add keys. Today's output must have none that they leave out."""
    return part | {"additionalProperties": False} if "required" in part else part


@cache
def _validator(name):
    paths = (DOCS / "schemas").glob("*.schema.json")
    schemas = {path.name: json.loads(path.read_text(), object_hook=_closed) for path in paths}
    Draft202012Validator.check_schema(schemas[f"{name}.schema.json"])
    registry = Registry((file, DRAFT202012.create_resource(schema)) for file, schema in schemas.items())
    return Draft202012Validator(schemas[f"{name}.schema.json"], registry=registry)


def validate(name, document):
    _validator(name).validate(document)
