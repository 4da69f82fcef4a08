"""`palletwise design`."""

from palletwise.cli.command import command, group
from palletwise.cli.design import areas, block, jobs, racks, replay

app = group("What-if studies: rack beams, block layouts and fleets, whole storage areas.")
for function in (
    racks.racks,
    block.simulate,
    block.layout,
    block.fleet,
    replay.replay,
    areas.areas,
    jobs.jobs,
    jobs.cancel,
    jobs.delete,
):
    command(app)(function)
