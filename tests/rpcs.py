"""Every RPC that a server offers, as its own reflection lists them."""

from google.protobuf import descriptor_pool
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)


def methods(channel):
    """Without health and reflection."""
    names = ProtoReflectionDescriptorDatabase(channel).get_services()
    services = map(descriptor_pool.Default().FindServiceByName, sorted(names))
    return [m for s in services if not s.full_name.startswith("grpc.") for m in s.methods]


def path(method):
    return f"/{method.containing_service.full_name}/{method.name}"


def request_type(method):
    return GetMessageClass(method.input_type)


def start(channel, method, *messages, **options):
    """The stream of answers, as bytes. On the wire, every kind of RPC is a stream each way."""
    sent = [m if isinstance(m, bytes) else m.SerializeToString() for m in messages]
    return channel.stream_stream(path(method))(iter(sent), **{"timeout": 120, **options})
