"""`palletwise design`."""

from palletwise.cli.command import command, group
from palletwise.cli.design import jobs

app = group("What-if studies: rack beams, block layouts and fleets, whole storage areas.")
for function in (
    jobs.jobs,
    jobs.cancel,
    jobs.delete,
):
    command(app)(function)
