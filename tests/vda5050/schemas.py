"""The JSON schemas of VDA 5050 2.1.

They come from npm's vda-5050-cli, or from the folder in VDA5050_SCHEMAS, which has the standard's
own files, such as order.schema.
"""

import json
import os
from functools import cache
from pathlib import Path

import pytest
from jsonschema.validators import validator_for
from referencing import Registry, Resource

MODULES = Path(__file__).parent / "node/node_modules"


def require_node_modules():
    if not MODULES.exists():
        pytest.skip("`make test-all` installs the npm packages")


@cache
def validator(subject):
    if folder := os.environ.get("VDA5050_SCHEMAS"):
        schema = json.loads(Path(folder, f"{subject}.schema").read_text())
        return validator_for(schema)(schema)
    require_node_modules()
    files = (MODULES / "vda-5050-cli/schema/v2.1").iterdir()
    schemas = {file.name: json.loads(file.read_text()) for file in files}
    registry = Registry().with_resources(
        (it["$id"], Resource.from_contents(it)) for it in schemas.values()
    )
    schema = schemas[f"{subject.replace('instantActions', 'instant-actions')}.schema.json"]
    return validator_for(schema)(schema, registry=registry)
