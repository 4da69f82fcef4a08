"""`palletwise racks`."""

from palletwise.cli.command import command, group
from palletwise.cli.racks import history, moves, sites, slots, stock
from palletwise.cli.racks.service import live

app = group("Pallet racks: the best-fitting slot for each pallet.")
for function in (
    sites.load,
    sites.update,
    live.sites,
    live.describe,
    live.delete,
    sites.zones,
    sites.skus,
    slots.slots,
    slots.update_slots,
    slots.block,
    slots.unblock,
    moves.putaway,
    moves.putaway_batch,
    moves.preview,
    moves.retrieve,
    moves.reserve_move,
    moves.confirm,
    moves.cancel,
    moves.reservations,
    stock.stock,
    stock.count,
    live.hold,
    live.release,
    live.holds,
    stock.move,
    stock.measure,
    stock.floor_fits,
    live.watch,
    history.export,
    history.replay,
):
    command(app)(function)
