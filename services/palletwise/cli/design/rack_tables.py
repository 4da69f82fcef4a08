"""The tables that a rack study reads and writes: real pallets, and the slots of its design."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.cli.design.study_file import StudyFile
from palletwise.cli.output import counted, note
from palletwise.cli.replay_folder import History, Step
from palletwise.runtime.errors import invalid
from palletwise.tables import forms
from palletwise.tables.dates import Time
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.table import Column, Form, Table
from palletwise.tables.writer import write_table

FILE_KEYS = TABLE, REPLAY_FOLDER = "pallets.table", "pallets.replay_folder"
MAX_STEPS = 2_000_000  # a million pallets, in and out
UNKNOWN = -1.0  # as the time of opening stock's arrival, or of a departure that is yet to come

_ARRIVED = f"arrival|arrived at|arrival time|time in|date in|received|{forms.RECEIVED.aliases}"
_LEFT = "departure|departed|left at|departure time|time out|date out|out date|shipped|warenausgang"
STAYS = Form(
    "stays",
    (
        Column("arrived", Time(), f"{_ARRIVED}|wareneingang", may_be_blank=True),
        Column("left", Time(), _LEFT, may_be_blank=True),
        forms.HEIGHT,
    ),
)


def add_history(file: StudyFile[pb.RackStudy], reader: Reader, output: Path | None) -> None:
    """Reads the real pallets that a study names. `output` is to be written afterwards."""
    pallets = file.study.pallets
    if len(file.paths) + pallets.HasField("history") > 1:
        raise bad_file(f"{file.path}: pallets: give only one of table, replay_folder and history")
    if output and output.resolve() in (
        path.resolve() for path in (file.path, *file.paths.values())
    ):
        raise invalid("--slots-out", f"{output} is an input of the study")
    with reader:
        if path := file.paths.get(TABLE):
            table = reader.read(path, STAYS)
            file.tables.update(history=table, left_s=table)
            pallets.history.CopyFrom(_from_table(table))
        elif path := file.paths.get(REPLAY_FOLDER):
            history = History.read(reader, path)
            file.tables.update(history=history.moves, left_s=history.moves)
            pallets.history.CopyFrom(_from_moves(history))


def write_slots(path: Path, study: pb.RackStudy, result: pb.RackStudyResult) -> None:
    """Bank by bank and from the floor up, which `racks load` takes as the travel order."""

    def rows() -> Iterator[tuple[object, ...]]:
        digits = len(str(len(result.banks)))
        for number, bank in enumerate(result.banks, 1):
            heights = [*bank.clear_heights_mm, *[forms.OPEN] * (not bank.closed_top)]
            for level, height in enumerate(heights):
                name = f"B{number:0{digits}}-L{level}"
                for place in range(1, study.rack.pallets_per_level + 1):
                    yield f"{name}-P{place}", height, name if level else None

    write_table(path, ["slot", "height_mm", "beam"], rows())


def _from_table(table: Table) -> pb.RackHistory:
    arrived, left = (
        [UNKNOWN if time_us is None else time_us / 1e6 for time_us in table[column]]
        for column in ("arrived", "left")
    )
    return pb.RackHistory(arrived_s=arrived, left_s=left, height_mm=table["height_mm"])


def _from_moves(history: History) -> pb.RackHistory:
    if history.size > MAX_STEPS:
        raise bad_file(f"{history.moves.source}: moves more than {MAX_STEPS:,} pallets in and out")
    pallets, stock = pb.RackHistory(), _Stock()
    start_us, clock_us, unfilled = history.start_us, -1, 0
    for table, steps in history.parts():
        for step in steps:
            # Moves at one time are set a microsecond apart, so that they keep the file's order.
            clock_us = max(clock_us + 1, step.time_us - start_us)
            if step.inward:
                stock.add(len(pallets.left_s), step, table)
                pallets.arrived_s.append(clock_us / 1e6 if table is history.moves else UNKNOWN)
                pallets.left_s.append(UNKNOWN)
                pallets.height_mm.append(step.values["height_mm"])
            elif (index := stock.take(step)) is not None:
                pallets.left_s[index] = clock_us / 1e6
            else:
                unfilled += 1
    if unfilled:
        note(f"{history.moves.source}: {counted(unfilled, 'move')} out found no pallet")
    return pallets


class _Stock:
    """Says which pallet a move takes out, as `racks replay` would: the one that it names, or else
    the SKU's first by expiry and then by age."""

    def __init__(self) -> None:
        self._present: dict[str, int] = {}
        self._rotation: dict[tuple[str, str], list[tuple[str, int, str]]] = defaultdict(list)

    def add(self, index: int, step: Step, table: Table) -> None:
        name, sku = step.values["pallet"], step.values["sku"]
        if "height_mm" not in step.values:
            raise table.fault(step.row, "sku", f"{sku!r} has no height, here or in the skus table")
        if name in self._present:
            raise table.fault(step.row, "pallet", f"{name!r} is in stock already")
        self._present[name] = index
        for lot in {"", step.values.get("lot", "")}:
            heapq.heappush(self._rotation[sku, lot], (step.values.get("expires", "~"), index, name))

    def take(self, step: Step) -> int | None:
        if (named := step.values.get("pallet")) in self._present:
            return self._present.pop(named)
        waiting = self._rotation[step.values["sku"], step.values.get("lot", "")]
        while waiting:
            _, index, name = heapq.heappop(waiting)
            if self._present.get(name) == index:
                return self._present.pop(name)
        return None
