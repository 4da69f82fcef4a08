"""A replay's report, which sets its rules beside the other rule sets."""

from collections.abc import Iterator
from pathlib import Path

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.cli.lanes.rows import Tables
from palletwise.cli.output import progress
from palletwise.cli.reports.lanes import page
from palletwise.design.block import replay as simulator
from palletwise.design.work import Work
from palletwise.floor.rules import completed


def write_report(
    path: Path, study: ReplayStudy, tables: Tables, replay: pb.FloorReplay, time_zone: str
) -> None:
    rivals, others = list(_other_rules(replay.rules)), []
    with progress("Simulating the other rules") as advance:
        prepared = simulator.prepare(study)
        for rules in rivals:
            others.append(prepared.under(rules)(Work()))
            advance(len(others) / len(rivals), "")
    sources = [Path(table.source) for table in tables.values() if table is not None]
    files = {"Folder": sources[0].parent, "Tables": ", ".join(source.name for source in sources)}
    page(study, replay, others, files, time_zone).write(path)


def _other_rules(ours: pb.Rules) -> Iterator[pb.Rules]:
    for rule_set in (pb.RULE_SET_TUNED, pb.RULE_SET_NEAREST, pb.RULE_SET_PAPER):
        rules = pb.Rules()
        rules.CopyFrom(ours)
        rules.rule_set = rule_set
        for decided in ("lane_rule", "emptying_rule", "dispatch_rule", "park_when_idle"):
            rules.ClearField(decided)
        if completed(rules) != ours:
            yield rules
