"""A replay folder, as a history to play through shuttle channels."""

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.intake.history import History
from palletwise.intake.shuttle import add_channels
from palletwise.runtime.calls import MAX_REPLAYED
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder, Source
from palletwise.tables.table import Tables


def read_replay(
    reader: Reader, folder: Folder, channels: Source | int
) -> tuple[pb.ReplayRequest, Tables]:
    """Without opening stock, it starts with the least that the moves need."""
    request = pb.ReplayRequest()
    listed = add_channels(reader, request.rack, channels)
    history = History.read(reader, folder, for_study=True)
    history.refuse_over(MAX_REPLAYED)
    opening, moves = (
        table and table.pick(i for i, pallets in enumerate(table["pallets"]) if pallets)
        for table in (history.opening_stock, history.moves)
    )
    for row in opening.rows() if opening else ():
        request.opening_stock.add(sku=row["sku"], pallets=row["pallets"])
    for row in moves.rows() if moves else ():
        leaving = row.get("direction") == "out"
        move = request.moves.add(sku=row["sku"], pallets=row["pallets"], leaving=leaving)
        move.time.FromMicroseconds(row["time"])
    return request, {"channels": listed, "opening_stock": opening, "moves": moves}
