"""Every RPC that a server offers, and a way to send each any bytes."""

from google.protobuf import descriptor_pool
from google.protobuf.message_factory import GetMessageClass


def methods(server):
    """Without health and reflection."""
    services = map(descriptor_pool.Default().FindServiceByName, server.server.service_names)
    return [method for service in services for method in service.methods]


def path(method):
    return f"/{method.containing_service.full_name}/{method.name}"


def request_type(method):
    return GetMessageClass(method.input_type)


def response_type(method):
    return GetMessageClass(method.output_type)


def start(channel, method, *messages, **options):
    """The stream of answers, as bytes. On the wire, every kind of RPC is a stream each way."""
    sent = [m if isinstance(m, bytes) else m.SerializeToString() for m in messages]
    return channel.stream_stream(path(method))(iter(sent), **{"timeout": 120, **options})
