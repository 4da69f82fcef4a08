"""`palletwise design simulate`, `layout` and `fleet`."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from palletwise.cli.design.jobs import Job, StudyPath, result_of
from palletwise.cli.lanes.options import RuleOptions
from palletwise.cli.options import Files, Json, option
from palletwise.cli.output import columns, enum_word, note, show
from palletwise.cli.reports import Report

if TYPE_CHECKING:
    from palletwise.api.design.v1.block_pb2 import LayoutOutcome
    from palletwise.cli.design.block_words import Words
    from palletwise.client import Client


def _unused(folder: Path | None) -> Path | None:
    """Says so before the work starts."""
    try:
        if folder and any(folder.iterdir()):
            raise typer.BadParameter(f"{folder} is not empty; choose another folder")
    except FileNotFoundError:
        pass
    except OSError as error:
        raise typer.BadParameter(f"{folder} cannot be written: {error.strerror}") from None
    return folder


Choice = Annotated[
    int | None,
    option("The layout to write and to draw. Default: the answer.", metavar="NO", min=1),
]


@dataclass
class Output:
    floor_out: Annotated[
        Path | None,
        option("Write the floor as tables for `lanes load`.", metavar="FOLDER", callback=_unused),
    ] = None
    report: Report = None
    time_zone: Annotated[str, option("For times that name no zone.")] = "UTC"
    as_json: Json = False

    def study(self, kind: Any, path: Path | None, job: Job, files: Files) -> tuple[Any, Any]:
        from palletwise.cli.design import block_tables

        if job.detach and (self.floor_out or self.report):
            raise typer.BadParameter("give --floor-out and --report when you fetch the job")
        read = partial(block_tables.add_tables, reader=files.reader(self.time_zone))
        return job.run(path, kind, self.as_json, block_tables.file_keys(kind), read)

    def answer(
        self,
        study: Any,
        result: Any,
        words: Words,
        layouts: Sequence[LayoutOutcome],
        source: dict[str, object],
        choose: int | None = None,
    ) -> None:
        from palletwise.cli.design.block_tables import write_floor
        from palletwise.runtime.errors import invalid

        shown = words.tables[: words.on_screen]
        tables = (f"\n{table.title}\n{columns(table.header, table.rows)}" for table in shown)
        show(_brief(result), self.as_json, words.answer, *words.details, *tables)
        if choose and choose > len(layouts):
            raise invalid("--choose", f"there is no layout No. {choose} to choose")
        chosen = choose - 1 if choose else words.chosen
        if self.report:
            from palletwise.cli.reports.block import page

            page(study, result, words, chosen, source).write(self.report)
        if self.floor_out:
            if not layouts:
                raise invalid("--floor-out", "the search found no layout to write")
            write_floor(self.floor_out, layouts[chosen], study.flows.skus)
            note(f"Wrote {layouts[chosen].name}. {_how_to_load(self.floor_out, layouts[chosen])}")


def simulate(
    job: Job, files: Files, out: Output, path: StudyPath = None, choose: Choice = None
) -> None:
    """Simulate block-stacking layouts, and compare their waste, travel and waiting."""
    from palletwise.api.design.v1.block_pb2 import SimulationStudy
    from palletwise.cli.design import block_words

    study, result = out.study(SimulationStudy, path, job, files)
    words = block_words.simulation(result)
    out.answer(study, result, words, result.layouts, _source(path, job), choose)


def layout(
    job: Job, files: Files, out: Output, path: StudyPath = None, choose: Choice = None
) -> None:
    """Search a building's bays, cross-aisles and lane rules for the least waste and travel."""
    from palletwise.api.design.v1.block_pb2 import LayoutStudy
    from palletwise.cli.design import block_words

    study, result = out.study(LayoutStudy, path, job, files)
    words = block_words.search(study, result)
    out.answer(study, result, words, result.front, _source(path, job), choose)


def fleet(job: Job, files: Files, out: Output, path: StudyPath = None) -> None:
    """Find the fewest vehicles for a block-stacking floor that meet a target for waiting."""
    from palletwise.api.design.v1.block_pb2 import FleetStudy
    from palletwise.cli.design import block_words

    study, result = out.study(FleetStudy, path, job, files)
    out.answer(study, result, block_words.fleet(study, result), result.curve, _source(path, job))


def demo(client: Client, report: Path | None = None) -> list[str]:
    """Runs a short form of the bundled search, and returns two lines for the screen."""
    from palletwise.api.design.v1.block_pb2 import LayoutStudy
    from palletwise.cli.design import block_tables, block_words
    from palletwise.cli.reports.block import page

    study = block_tables.read_example(example := "block-search", LayoutStudy)
    study.run.days, study.run.warm_up_days, study.run.replications = 36, 6, 4
    study.search.tries, study.search.front_size = 36, 4
    study.flows.ClearField("opening_batch_share")  # an empty hall takes a month to settle
    result = result_of(client, study, example)
    words = block_words.search(study, result)
    if report:
        source = {"Example": f"{example}, shortened"}
        page(study, result, words, words.chosen, source).write(report, quiet=True)
    return [words.answer, words.details[1]]


def _source(path: Path | None, job: Job) -> dict[str, object]:
    return {"Study": path} if path else {"Job": job.job}


def _brief(result: Any) -> Any:
    """Without the long lists that are for pictures and for --floor-out."""
    brief = type(result)()
    brief.CopyFrom(result)
    for field, value in brief.ListFields():
        if field.message_type and field.message_type.name == "LayoutOutcome":
            for outcome in value if field.is_repeated else [value]:
                for name in ("floor", "lane_moves", "samples"):
                    outcome.ClearField(name)
    return brief


def _how_to_load(folder: Path, outcome: LayoutOutcome) -> str:
    """With each rule that differs from its rule set's."""
    from palletwise.api.common.v1.floor_pb2 import LANE_RULE_LEAST_WASTE, Rules
    from palletwise.floor.rules import completed

    rules, usual = outcome.rules, completed(Rules(rule_set=outcome.rules.rule_set))
    words = [f"--pallet-pitch-mm {outcome.floor.pallet_pitch_mm}"]
    if rules.lane_rule == LANE_RULE_LEAST_WASTE:
        words.append(f"--aisle-width-mm {outcome.floor.aisle_width_mm}")
    words.append(f"--rules {enum_word(rules, 'rule_set')}")
    for field, value in rules.ListFields():
        flag = field.name.replace("_", "-")
        if value == getattr(usual, field.name) or not hasattr(RuleOptions, field.name):
            continue
        if field.enum_type:
            words.append(f"--{flag} {enum_word(rules, field.name).replace(' ', '-')}")
        else:
            words.append(
                f"--{flag}"
                if value is True
                else f"--no-{flag}"
                if value is False
                else f"--{flag} {value:g}"
            )
    return f"Load it: palletwise lanes load {shlex.quote(str(folder))} {' '.join(words)}"
