"""The RPCs and the comments of the schemas, as they were compiled at install time."""

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.resources import files
from typing import Any

from google.protobuf.descriptor_pb2 import FileDescriptorSet

# Field numbers in descriptor.proto, by which a comment says where it stands.
_IN_FILE = {"message_type": 4, "enum_type": 5, "service": 6}
_WITHIN = {
    "message_type": {"field": 2, "nested_type": 3, "enum_type": 4},
    "nested_type": {"field": 2, "nested_type": 3, "enum_type": 4},
    "enum_type": {"value": 2},
    "service": {"method": 2},
}


@cache
def _files() -> Any:
    content = (files("palletwise.api") / "schemas.binpb").read_bytes()
    return FileDescriptorSet.FromString(content).file


@cache
def rpcs() -> dict[str, Any]:
    """The descriptor of each, by its path, which is "/PACKAGE.SERVICE/METHOD"."""
    found: dict[str, Any] = {}
    for file in _files():
        if file.service:
            module = import_module(file.name.removesuffix(".proto").replace("/", ".") + "_pb2")
            for service in module.DESCRIPTOR.services_by_name.values():
                found |= {f"/{service.full_name}/{rpc.name}": rpc for rpc in service.methods}
    return found


def comment(full_name: str) -> str:
    """On a service, an RPC, a message, a field, an enum or its value. Paragraphs stay apart."""
    return _comments().get(full_name, "")


@cache
def _comments() -> dict[str, str]:
    found = {}
    for file in _files():
        written = {tuple(at.path): at.leading_comments for at in file.source_code_info.location}
        for name, path in _named(file, file.package, (), _IN_FILE):
            lines = written.get(path, "").splitlines()
            text = "\n".join(line.strip() for line in lines if "buf:lint" not in line)
            found[name] = "\n\n".join(" ".join(it.split()) for it in text.strip().split("\n\n"))
    return found


def _named(
    parent: Any, prefix: str, at: tuple[int, ...], lists: dict[str, int]
) -> Iterator[tuple[str, tuple[int, ...]]]:
    for kind, number in lists.items():
        for i, item in enumerate(getattr(parent, kind)):
            name, path = f"{prefix}.{item.name}", (*at, number, i)
            yield name, path
            yield from _named(item, name, path, _WITHIN.get(kind, {}))
