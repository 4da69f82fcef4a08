"""`palletwise design replay`."""

from palletwise.cli.blame import by_row_or_flag
from palletwise.cli.design.jobs import result_of
from palletwise.cli.lanes.options import RuleOptions
from palletwise.cli.lanes.replay import Folder, Replay
from palletwise.cli.options import AnyServer, Files


def replay(
    folder: Folder, how: Replay, rule_options: RuleOptions, at: AnyServer, files: Files
) -> None:
    """Play past moves on a block-stacking floor, in the simulator."""
    study, tables = how.read(folder, files, rule_options.message())
    with at.connect("design") as client, by_row_or_flag(tables):
        result = result_of(client, study, folder.name)
    how.show(study, tables, result)
