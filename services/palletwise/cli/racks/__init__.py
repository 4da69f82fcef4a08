"""`palletwise racks`."""

from palletwise.cli.command import command, group
from palletwise.cli.racks import history, moves, sites, stock
from palletwise.cli.racks.service import live

app = group("Pallet racks: the best-fitting slot for each pallet.")
for function in (
    sites.load,
    live.sites,
    live.describe,
    live.delete,
    sites.slots,
    sites.update_slots,
    sites.block,
    sites.unblock,
    moves.putaway,
    moves.putaway_batch,
    moves.preview,
    moves.retrieve,
    moves.confirm,
    moves.cancel,
    moves.reservations,
    stock.stock,
    stock.count,
    live.hold,
    live.release,
    stock.move,
    stock.measure,
    stock.floor_fits,
    live.watch,
    history.export,
    history.replay,
):
    command(app)(function)
