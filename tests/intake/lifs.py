"""Small LIF files, as the dicts that a test changes before it saves them."""

import json
from itertools import pairwise
from math import pi

from palletwise.intake.floor import read_floor
from palletwise.tables.options import ReadOptions
from palletwise.tables.reader import Reader

STATIONS = "station,kind\nS1,lane\nS2,lane\nDOCK,inbound\nD,outbound\nP,parking\n"


def action(kind, need="CONDITIONAL", **more):
    return {"actionType": kind, "requirementType": need, "blockingType": "HARD", **more}


class Lif:
    def __init__(self):
        self.layout = {"layoutId": "ground", "nodes": [], "edges": [], "stations": []}
        self.file = {"metaInformation": {"lifVersion": "1.0.0"}, "layouts": [self.layout]}

    def add_node(self, name, x, y, **properties):
        own = {"vehicleTypeNodeProperties": [{"vehicleTypeId": "truck", **properties}]}
        self.layout["nodes"].append({"nodeId": name, "nodePosition": {"x": x, "y": y}, **own})

    def add_edge(self, start, end, name=None, **properties):
        own = {"vehicleTypeEdgeProperties": [{"vehicleTypeId": "truck", **properties}]}
        ends = {"startNodeId": start, "endNodeId": end}
        self.layout["edges"].append({"edgeId": name or f"{start}-{end}", **ends, **own})

    def add_dead_end(self, *nodes):
        """Vehicles back in slowly, and drive out forwards."""
        for a, b in pairwise(nodes):
            self.add_edge(a, b, vehicleOrientation=pi, rotationAllowed=False, maxSpeed=0.3)
            self.add_edge(b, a, vehicleOrientation=0, rotationAllowed=False, maxSpeed=0.6)

    def add_station(self, name, *nodes, **more):
        self.layout["stations"].append(
            {"stationId": name, "interactionNodeIds": list(nodes), **more}
        )

    def entry(self, kind, name):
        [found] = (it for it in self.layout[f"{kind}s"] if it[f"{kind}Id"] == name)
        return found

    def on_node(self, name):
        return self.entry("node", name)["vehicleTypeNodeProperties"][0]

    def on_edge(self, name):
        return self.entry("edge", name)["vehicleTypeEdgeProperties"][0]

    def move(self, name, x, y):
        self.entry("node", name)["nodePosition"] = {"x": x, "y": y}

    def save(self, folder, stations=STATIONS):
        folder.mkdir(exist_ok=True)
        (folder / "hall.lif.json").write_text(json.dumps(self.file))
        (folder / "stations.csv").write_text(stations, encoding="utf-8")
        return folder


def hall():
    """A one-way ring A, B, C, D, E around 30 by 10 m, with A in the south-west.

    The lane S1 leads north from B and is three deep. S2 leads south from B and is one deep. Their
    pitch is 1.2 m. The station DOCK is on A, and the node P is a dead end off E.
    """
    lif, both = Lif(), [action("pick"), action("drop")]
    for name, x, y in ("A", 0, 0), ("B", 10, 0), ("C", 30, 0), ("D", 30, 10), ("E", 0, 10):
        lif.add_node(name, x, y, **{"actions": both} if name in "AD" else {})
    for start, end in pairwise("ABCDEA"):
        lif.add_edge(start, end, vehicleOrientation=0, rotationAllowed=False)
    for name, y in ("B1", 1.2), ("B2", 2.4), ("B3", 3.6), ("B9", -1.2):
        lif.add_node(name, 10, y, actions=list(both))
    lif.add_node("P", 0, 14)
    for nodes in ("B", "B1", "B2", "B3"), ("B", "B9"), ("E", "P"):
        lif.add_dead_end(*nodes)
    lif.add_station("S1", "B2", "B3", "B1")
    lif.add_station("S2", "B9")
    lif.add_station("DOCK", "A", stationHeight=0.55)
    return lif


def read(folder, **choices):
    """The floor, and the notes as one text."""
    settings = {f"lif-{name}".replace("_", "-"): value for name, value in choices.items()}
    floor, _ = read_floor(reader := Reader(ReadOptions(choices=settings)), folder)
    return floor, "\n".join(note.sentence for note in reader.notes)
