"""The OpenAPI description of the calls, made from the schemas and their comments."""

from functools import cache
from importlib.metadata import version
from json import dumps
from typing import Any

from google.protobuf.descriptor import FieldDescriptor as Field

from palletwise.runtime.errors import Reason
from palletwise.web.bodies import JSON
from palletwise.web.failures import STATUSES
from palletwise.web.framing import LINES
from palletwise.web.json_messages import is_map
from palletwise.web.schemas import comment, rpcs

Schema = dict[str, Any]

_ABOUT = (
    "Every gRPC call of Palletwise, as a unary call of the Connect protocol with JSON. "
    "A request may also spell a field in camel case. An unknown field is refused."
)
_STREAMS = (
    "A line for each message, as it comes. "
    'If the stream fails later, its last line is `{"error": ...}`.'
)
_LONG = {"type": ["string", "integer"], "format": "int64", "pattern": "^-?[0-9]+$"}
_SCALARS: dict[int, Schema] = {
    Field.CPPTYPE_INT32: {"type": "integer", "format": "int32"},
    Field.CPPTYPE_UINT32: {"type": "integer", "minimum": 0, "maximum": 2**32 - 1},
    Field.CPPTYPE_INT64: _LONG,  # an answer has it as text, which JavaScript cannot round
    Field.CPPTYPE_UINT64: _LONG,
    Field.CPPTYPE_DOUBLE: {"type": "number", "format": "double"},
    Field.CPPTYPE_FLOAT: {"type": "number", "format": "float"},
    Field.CPPTYPE_BOOL: {"type": "boolean"},
    Field.CPPTYPE_STRING: {"type": "string"},
}
_WELL_KNOWN: dict[str, Schema] = {
    "google.protobuf.Timestamp": {"type": "string", "format": "date-time"},
    "google.protobuf.Duration": {"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]{1,9})?s$"},
    "google.protobuf.FieldMask": {"type": "string", "pattern": "^[A-Za-z0-9.,]*$"},
    "google.protobuf.Any": {"type": "object", "properties": {"@type": {"type": "string"}}},
}


def _text(description: str, **more: Any) -> Schema:
    return {"type": "string", "description": description, **more}


_ERROR = {
    "type": "object",
    "description": "Why a call was not carried out.",
    "required": ["code", "message"],
    "properties": {
        "code": _text("The status code of gRPC, as Connect writes it.", enum=list(STATUSES)),
        "message": _text("For a person."),
        "reason": _text("For a program.", enum=[reason.name for reason in Reason]),
        "field": _text("The field at fault, such as slots[3].height_mm."),
        "metadata": {"type": "object", "additionalProperties": {"type": "string"}},
        "details": {
            "type": "array",
            "description": "google.rpc.ErrorInfo and google.rpc.BadRequest, for Connect clients.",
            "items": {
                "type": "object",
                "properties": {"type": _text("Its full name."), "value": _text("In base64.")},
            },
        },
    },
}


@cache
def description() -> bytes:
    schemas: dict[str, Schema] = {"Error": _ERROR}
    services = {rpc.containing_service.full_name: None for rpc in rpcs().values()}
    document = {
        "openapi": "3.1.0",
        "info": {"title": "Palletwise", "version": version("palletwise"), "description": _ABOUT},
        "servers": [{"url": "/"}],
        "tags": [{"name": name, "description": comment(name)} for name in services],
        "security": [{}, {"token": []}],
        "paths": {path: {"post": _operation(rpc, schemas)} for path, rpc in rpcs().items()},
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
    return dumps(document, indent=1).encode()


def _operation(rpc: Any, schemas: dict[str, Schema]) -> Schema:
    answer = {LINES if rpc.server_streaming else JSON: {"schema": _named(rpc.output_type, schemas)}}
    about = _STREAMS if rpc.server_streaming else comment(rpc.output_type.full_name)
    error = {JSON: {"schema": {"$ref": "#/components/schemas/Error"}}}
    if packed := _packed(rpc):
        for kind in packed:
            _named(kind, schemas)
        about += (
            f" Its `metadata` is a {packed[0].full_name}, and `response` a {packed[1].full_name}."
        )
    return {
        "operationId": f"{rpc.containing_service.name}_{rpc.name}",
        "tags": [rpc.containing_service.full_name],
        "description": comment(rpc.full_name),
        "requestBody": {
            "required": True,
            "content": {JSON: {"schema": _named(rpc.input_type, schemas)}},
        },
        "responses": {
            "200": {"description": about, "content": answer},
            "default": {"description": _ERROR["description"], "content": error},
        },
    }


def _packed(rpc: Any) -> list[Any]:
    """The messages inside the operation that an RPC starts, which no field's type names."""
    for option, info in rpc.GetOptions().ListFields():
        if option.name == "operation_info":
            messages = rpc.containing_service.file.message_types_by_name
            return [messages[info.metadata_type], messages[info.response_type]]
    return []


def _named(kind: Any, schemas: dict[str, Schema]) -> Schema:
    """Refers to a message or an enum, which is added to `schemas` with all that it uses."""
    name = kind.full_name
    if name in _WELL_KNOWN:
        return _WELL_KNOWN[name]
    if name not in schemas:
        schema = schemas.setdefault(name, {"description": comment(name)})
        if hasattr(kind, "fields"):
            fields = {field.name: _field(field, schemas) for field in kind.fields}
            schema |= {"type": "object", "properties": fields, "additionalProperties": False}
        else:
            lines = (f"\n- `{it.name}`: {comment(f'{name}.{it.name}')}" for it in kind.values)
            schema |= {"type": "string", "enum": [it.name for it in kind.values]}
            schema["description"] += "\n" + "".join(lines)
    return {"$ref": f"#/components/schemas/{name}"}


def _field(field: Any, schemas: dict[str, Schema]) -> Schema:
    if is_map(field):
        values = _value(field.message_type.fields_by_name["value"], schemas)
        schema = {"type": "object", "additionalProperties": values}
    elif field.is_repeated:
        schema = {"type": "array", "items": _value(field, schemas)}
    else:
        schema = _value(field, schemas)
    return schema | {"description": comment(field.full_name)}


def _value(field: Any, schemas: dict[str, Schema]) -> Schema:
    kind = field.message_type or field.enum_type
    return _named(kind, schemas) if kind else _SCALARS[field.cpp_type]
