"""`palletwise design replay`."""

from palletwise.cli.blame import by_row_or_flag
from palletwise.cli.design.jobs import studying
from palletwise.cli.files import FloorFiles
from palletwise.cli.lanes.options import DisruptionOptions, FloorSizes, RuleOptions
from palletwise.cli.lanes.replay import Folder, Replay
from palletwise.cli.options import AnyServer
from palletwise.runtime.errors import invalid
from palletwise.workflows.jobs import result_of


def replay(
    folder: Folder,
    how: Replay,
    sizes: FloorSizes,
    rule_options: RuleOptions,
    disruptions: DisruptionOptions,
    at: AnyServer,
    files: FloorFiles,
) -> None:
    """Replay past moves on a block-stacking floor, in the simulator."""
    disrupted = disruptions.message()
    if disrupted.closures and not rule_options.separation_m:
        raise invalid("--close", "needs --separation-m, as only traffic control plans routes")
    study, tables, warnings = how.read(folder, files, sizes, rule_options)
    study.disruptions.MergeFrom(disrupted)
    with at.connect("design") as client, by_row_or_flag(tables), studying() as advance:
        result = result_of(client, study, folder.name, warnings=warnings, advance=advance)
    how.show(folder, study, tables, result)
