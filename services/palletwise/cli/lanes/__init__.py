"""`palletwise lanes`."""

from palletwise.cli.command import command, group
from palletwise.cli.lanes import history, lif, sites, stock, tasks, traffic, vehicles
from palletwise.cli.lanes.service import live

app = group("Block stacking: the lane for each pallet, and the vehicle that moves it.")
for function in (
    sites.load,
    sites.update,
    live.sites,
    live.describe,
    live.delete,
    sites.distance,
    tasks.store,
    tasks.fetch,
    tasks.transfer,
    tasks.relocate,
    tasks.pick_up,
    tasks.finish,
    tasks.fail,
    tasks.cancel,
    tasks.tasks,
    vehicles.register,
    vehicles.report,
    vehicles.pause,
    vehicles.resume,
    vehicles.remove,
    vehicles.vehicles,
    traffic.routes,
    traffic.progress,
    traffic.clear,
    traffic.close_paths,
    stock.lanes,
    stock.close,
    stock.reopen,
    stock.stock,
    stock.count,
    live.hold,
    live.release,
    live.holds,
    history.watch,
    history.export,
    lif.write_lif,
    history.replay,
):
    command(app)(function)
