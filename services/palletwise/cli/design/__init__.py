"""`palletwise design`."""

from palletwise.cli.command import command, group
from palletwise.cli.design import jobs, replay

app = group("What-if studies: rack beams, block layouts and fleets, whole storage areas.")
for function in (
    replay.replay,
    jobs.jobs,
    jobs.cancel,
    jobs.delete,
):
    command(app)(function)
