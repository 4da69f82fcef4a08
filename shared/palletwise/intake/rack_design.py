"""A rack study, with the real pallets that it names."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.intake import forms
from palletwise.intake.history import History, Step
from palletwise.intake.master import Master
from palletwise.intake.study_file import Beside, StudyFile
from palletwise.runtime.words import unfilled
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source
from palletwise.tables.table import Table

TABLE, REPLAY_FOLDER = "pallets.table", "pallets.replay_folder"
MAX_STEPS = 2_000_000  # a million pallets, in and out
UNKNOWN = -1.0  # as the time of opening stock's arrival, or of a departure that is yet to come


def read(reader: Reader, source: Source, beside: Beside) -> StudyFile[pb.RackStudy]:
    file = StudyFile(reader, source, pb.RackStudy, beside, (TABLE, REPLAY_FOLDER))
    pallets = file.study.pallets
    if len(file.named) + pallets.HasField("history") > 1:
        raise bad_file(f"{source}: pallets: give only one of table, replay_folder and history")
    if named := file.named.get(TABLE):
        table = reader.read(named, forms.STAYS)
        skus = _numbered(table["sku"])
        _add_heights(Master.read(reader), table)
        file.tables.update(history=table, left_s=table)
        pallets.history.CopyFrom(_from_table(table, skus))
    elif named := file.named.get(REPLAY_FOLDER):
        history = History.read(reader, named, for_study=True)
        file.tables.update(history=history.moves, left_s=history.moves)
        pallets.history.CopyFrom(_from_moves(reader, history))
    return file


def _add_heights(master: Master, table: Table) -> None:
    table.values["sku"] = [sku or "a pallet" for sku in table["sku"]]
    master.complete(table, forms.STAYS)
    master.require_heights(table)


def _numbered(skus: Sequence[str | None]) -> list[int]:
    """A pallet without a SKU is like no other."""
    numbers: dict[str | int, int] = {}
    return [numbers.setdefault(sku or row, len(numbers)) for row, sku in enumerate(skus)]


def _from_table(table: Table, skus: list[int]) -> pb.RackHistory:
    arrived, left = (
        [UNKNOWN if time_us is None else time_us / 1e6 for time_us in table[column]]
        for column in ("arrived", "left")
    )
    widths = [width_mm or 0 for width_mm in table["width_mm"]]
    return pb.RackHistory(
        arrived_s=arrived, left_s=left, height_mm=table["height_mm"], width_mm=widths, sku=skus
    )


def _from_moves(reader: Reader, history: History) -> pb.RackHistory:
    history.refuse_over(MAX_STEPS)
    pallets, stock, skus = pb.RackHistory(), _Stock(), list[str]()
    start_us, clock_us, in_vain = history.start_us, -1, 0
    for table, steps in history.parts():
        for step in steps:
            # Moves at one time are set a microsecond apart, so that they keep the file's order.
            clock_us = max(clock_us + 1, step.time_us - start_us)
            if step.inward:
                history.require_height(table, step)
                stock.add(len(pallets.left_s), step, table)
                pallets.arrived_s.append(clock_us / 1e6 if table is history.moves else UNKNOWN)
                pallets.left_s.append(UNKNOWN)
                pallets.height_mm.append(step.values["height_mm"])
                pallets.width_mm.append(step.values.get("width_mm", 0))
                pallets.by_sku.append(False)
                skus.append(step.values["sku"])
                continue
            by_sku = not (stock.has(step) or step.values.get("lot"))
            if (index := stock.take(step)) is None:
                in_vain += 1
            else:
                pallets.left_s[index], pallets.by_sku[index] = clock_us / 1e6, by_sku
    pallets.sku.extend(_numbered(skus))
    for sentence in unfilled(in_vain):
        reader.note(history.moves, sentence)
    return pallets


class _Stock:
    """Says which pallet a move takes out, as a replay would: the one that it names, or else
    the SKU's first by expiry and then by age."""

    def __init__(self) -> None:
        self._present: dict[str, int] = {}
        self._rotation: dict[tuple[str, str], list[tuple[str, int, str]]] = defaultdict(list)

    def add(self, index: int, step: Step, table: Table) -> None:
        name, sku = step.values["pallet"], step.values["sku"]
        if name in self._present:
            raise table.fault(step.row, "pallet", f"{name!r} is in stock already")
        self._present[name] = index
        for lot in {"", step.values.get("lot", "")}:
            heapq.heappush(self._rotation[sku, lot], (step.values.get("expires", "~"), index, name))

    def has(self, step: Step) -> bool:
        """The pallet that it names."""
        return step.values.get("pallet") in self._present

    def take(self, step: Step) -> int | None:
        if self.has(step):
            return self._present.pop(step.values["pallet"])
        waiting = self._rotation[step.values["sku"], step.values.get("lot", "")]
        while waiting:
            _, index, name = heapq.heappop(waiting)
            if self._present.get(name) == index:
                return self._present.pop(name)
        return None
