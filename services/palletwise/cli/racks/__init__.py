"""`palletwise racks`."""

from palletwise.cli.command import command, group
from palletwise.cli.racks import history, moves, sites, stock

app = group("Pallet racks: the best-fitting slot for each pallet.")
for function in (
    sites.load,
    sites.sites,
    sites.describe,
    sites.delete,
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
    stock.hold,
    stock.release,
    stock.move,
    stock.measure,
    stock.floor_fits,
    history.watch,
    history.export,
    history.replay,
):
    command(app)(function)
