"""A site that exists only for one replay."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import grpc

from palletwise.client import Refusal


@contextmanager
def scratch_site(service: Any, delete_request: Callable[..., Any]) -> Iterator[str]:
    """Gives a new name. The site that the block loads under it is deleted, however that ends."""
    name = f"replay-{uuid.uuid4().hex}"
    try:
        yield name
    finally:
        with suppress(grpc.RpcError, Refusal):  # the server clears it away in the end
            service.DeleteSite(delete_request(site=name, force=True))
