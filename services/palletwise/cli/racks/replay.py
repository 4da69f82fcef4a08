"""Plays a replay folder on a scratch site, and writes a site's history as one."""

import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import grpc

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.cli.racks import rows
from palletwise.cli.replay_folder import History, Step
from palletwise.client import Client, Refusal, in_parts
from palletwise.tables.table import Table, locating
from palletwise.tables.writer import new_folder, write_table

MOVES_PER_CALL = 500
SAMPLES = 200  # of a short history; a long one has one for each call


class Sample(NamedTuple):
    time_us: int
    site: pb.Site


class Played(NamedTuple):
    settings: pb.Settings
    totals: rpc.ReplayMovesResponse
    samples: list[Sample]

    @property
    def floor_share(self) -> float:
        return self.totals.floor_putaways / max(self.totals.putaways, 1)


def play(
    client: Client,
    slots: Table,
    history: History,
    settings: pb.Settings,
    report: Callable[[float, str], None] = lambda share, words: None,
    sampled: bool = False,
) -> Played:
    """With `sampled`, also looks at the site before the first move and after each call."""
    site, size, done = f"replay-{uuid.uuid4().hex}", history.size, 0
    totals, samples = rpc.ReplayMovesResponse(), []
    per_call = min(MOVES_PER_CALL, size // SAMPLES + 1) if sampled else MOVES_PER_CALL

    def sample(time_us: int) -> None:
        if sampled:
            summary = client.racks.GetSite(rpc.GetSiteRequest(site=site)).site
            samples.append(Sample(time_us, summary))

    head = rpc.LoadSiteRequest(site=site, settings=settings, scratch=True)
    with locating(slots=slots):
        client.racks.LoadSite(in_parts(head, slots=rows.slots(slots)))
    try:
        for table, steps in history.parts():
            counts = table is history.moves
            if counts:
                sample(history.start_us)
            while batch := list(islice(steps, per_call if counts else MOVES_PER_CALL)):
                request = rpc.ReplayMovesRequest(site=site, moves=[_move(table, s) for s in batch])
                with locating(moves=table.pick(step.row for step in batch)):
                    answer = client.racks.ReplayMoves(request)
                if counts:
                    sample(batch[-1].time_us)
                    totals.putaways += answer.putaways
                    totals.retrievals += answer.retrievals
                    totals.floor_putaways += answer.floor_putaways
                    totals.unfilled_retrievals += answer.unfilled_retrievals
                totals.pallets_in_stock = answer.pallets_in_stock
                totals.floor_pallets = answer.floor_pallets
                done += len(batch)
                report(done / size, f"{totals.floor_putaways:,} to the floor")
    finally:
        with suppress(grpc.RpcError, Refusal):  # the server clears it away in the end
            client.racks.DeleteSite(rpc.DeleteSiteRequest(site=site, force=True))
    return Played(settings, totals, samples)


def write_folder(
    folder: Path, parts: Iterator[rpc.ExportHistoryResponse]
) -> tuple[pb.Settings, int]:
    """Returns the site's settings, and the number of moves. The moves are never all in memory."""
    start = rpc.ExportHistoryResponse()
    for part in parts:
        start.MergeFrom(part)
        if start.moves:
            break
    heights = {pallet.sku: pallet.height_mm for pallet in start.opening_stock}
    written = 0

    def move_rows(moves: Iterable[pb.Move]) -> Iterator[list[object]]:
        nonlocal written
        for move in moves:
            written += 1
            heights[move.pallet.sku] = move.pallet.height_mm
            direction = "in" if move.direction == pb.DIRECTION_IN else "out"
            yield [move.time.ToJsonString(), direction, *rows.load_cells(move.pallet)]

    with new_folder(folder) as draft:
        rows.write_slots(draft / "slots.csv", start.slots)
        opening = ([1, *rows.load_cells(pallet)] for pallet in start.opening_stock)
        write_table(draft / "opening_stock.csv", ["pallets", *rows.LOAD_COLUMNS], opening)
        moves = move_rows(chain(start.moves, (move for part in parts for move in part.moves)))
        write_table(draft / "moves.csv", ["time", "direction", *rows.LOAD_COLUMNS], moves)
        write_table(draft / "skus.csv", ["sku", "height_mm"], sorted(heights.items()))
    return start.settings, written


def _move(table: Table, step: Step) -> pb.Move:
    if step.inward and "height_mm" not in step.values:
        sku = step.values["sku"]
        raise table.fault(step.row, "sku", f"{sku!r} has no height, here or in the skus table")
    direction = pb.DIRECTION_IN if step.inward else pb.DIRECTION_OUT
    move = pb.Move(direction=direction, pallet=rows.pallet(step.values))
    move.time.FromMicroseconds(step.time_us)
    return move
