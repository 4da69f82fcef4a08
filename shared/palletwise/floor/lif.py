"""What reading and writing LIF, the VDMA's Layout Interchange Format, have in common."""

from dataclasses import dataclass, field

ENDINGS = ".lif.json", ".lif"
USUAL_MAP, USUAL_VEHICLE_TYPE = "floor", "forklift"
# Of a file that is read.
MAX_BYTES = 100 << 20
MAX_ENTRIES = {"nodes": 150_000, "edges": 300_000, "stations": 102_000}
# What vehicles are told to do at each kind of station.
ACTIONS = {
    "lane": ("pick", "drop"),
    "inbound": ("pick",),
    "outbound": ("drop",),
    "overflow": ("pick", "drop"),
    "charger": ("startCharging", "stopCharging"),
    "parking": (),
}
# The numbers of a `Manner` that are limits, by their keys in LIF.
LIMITS = {
    "maxRotationSpeed": "max_rotation_rad_s",
    "minHeight": "min_height_m",
    "maxHeight": "max_height_m",
}


@dataclass
class Station:
    station: str
    nodes: list[str]  # those that the vehicle type may use
    height_mm: int = 0


@dataclass
class LifSurvey:
    """How a file is read as roads. If it has `faults`, it is refused."""

    layout: str = ""
    vehicle_types: list[str] = field(default_factory=list)
    map_id: str = ""
    nodes: int = 0
    edges: int = 0
    two_way_edges: int = 0  # those with an edge in the opposite direction
    speed_limits: int = 0
    longest_edge_m: float = 0
    stations: list[Station] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def is_lif(file_name: str) -> bool:
    return file_name.casefold().endswith(ENDINGS)
