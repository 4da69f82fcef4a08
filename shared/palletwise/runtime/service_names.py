"""The services that there are."""

from enum import StrEnum


class ServiceName(StrEnum):
    racks = "racks"
    lanes = "lanes"
    shuttle = "shuttle"
    design = "design"
