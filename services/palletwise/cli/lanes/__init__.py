"""`palletwise lanes`."""

from palletwise.cli.command import command, group
from palletwise.cli.lanes import history, sites, stock, tasks, vehicles

app = group("Block stacking: the lane for each pallet, and the vehicle that moves it.")
for function in (
    sites.load,
    sites.update,
    sites.sites,
    sites.describe,
    sites.delete,
    sites.distance,
    tasks.store,
    tasks.fetch,
    tasks.pick_up,
    tasks.finish,
    tasks.fail,
    tasks.cancel,
    tasks.tasks,
    vehicles.register,
    vehicles.report,
    vehicles.remove,
    vehicles.vehicles,
    stock.lanes,
    stock.close,
    stock.reopen,
    stock.stock,
    stock.count,
    stock.hold,
    stock.release,
    history.watch,
    history.export,
    history.replay,
):
    command(app)(function)
