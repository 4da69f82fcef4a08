"""The Python client."""

from palletwise.client.connection import DEFAULT_ADDRESS, Client, connect
from palletwise.client.streams import clock, pages, resuming, whole_list
from palletwise.runtime.calls import split
from palletwise.runtime.errors import Reason, Refusal

in_parts = split

__all__ = [
    "DEFAULT_ADDRESS",
    "Client",
    "Reason",
    "Refusal",
    "clock",
    "connect",
    "in_parts",
    "pages",
    "resuming",
    "whole_list",
]
