"""`palletwise design`."""

import inspect
from typing import get_type_hints

from palletwise.cli.command import command, group
from palletwise.cli.design import areas, jobs, racks, replay

# `command` would look up the annotations of the options that Job inherits in Job's own module.
_hints = get_type_hints(jobs.Job, include_extras=True)
jobs.Job.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        p.replace(annotation=_hints[name])
        for name, p in inspect.signature(jobs.Job).parameters.items()
    ]
)

app = group("What-if studies: rack beams, block layouts and fleets, whole storage areas.")
for function in (
    racks.racks,
    replay.replay,
    areas.areas,
    jobs.jobs,
    jobs.cancel,
    jobs.delete,
):
    command(app)(function)
