"""Reads a LIF file's roads as a command would, and says what came of it."""

from palletwise.floor.lif import LifSurvey
from palletwise.intake.lif.edges import span_of
from palletwise.intake.lif.layout import read_layout
from palletwise.runtime.errors import Refusal
from palletwise.tables.options import ReadOptions
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source


def survey(source: Source, options: ReadOptions) -> LifSurvey:
    reader = Reader(options)
    try:
        layout = read_layout(reader, source)
    except Refusal as refusal:
        return LifSurvey(faults=[_of_the_file(it, source) for it in refusal.message.split("\n")])
    paths = [edge.path for edge in layout.edges.values()]
    return LifSurvey(
        layout=layout.name,
        vehicle_types=layout.vehicle_types,
        map_id=layout.map_id,
        nodes=len(layout.nodes),
        edges=len(paths),
        two_way_edges=sum((end, start) in layout.edges for start, end in layout.edges),
        speed_limits=sum(bool(path.speed_limit_m_s) for path in paths),
        longest_edge_m=round(max(abs(span_of(path)) for path in paths), 3),
        stations=list(layout.stations.values()),
        warnings=[note.sentence for note in reader.notes],
    )


def _of_the_file(fault: str, source: Source) -> str:
    """As a sentence without the file's name."""
    rest = fault.removeprefix(str(source)).lstrip(":, ").removesuffix(".")
    if rest.startswith(("has ", "is ", "cannot ", "must ")):
        return f"It {rest}."
    return f"{rest[:1].upper()}{rest[1:]}."
