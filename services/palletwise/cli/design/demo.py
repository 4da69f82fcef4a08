"""The studies' part of the demo. Each leaves its report, and returns two sentences."""

from pathlib import Path

from palletwise.api.design.v1.block_pb2 import LayoutStudy
from palletwise.cli.files import write_page
from palletwise.client import Client
from palletwise.intake import areas, block, examples, rack_design
from palletwise.reports import areas as area_words
from palletwise.reports import block as block_words
from palletwise.reports import rack_design as rack_words
from palletwise.reports.pages import areas as area_page
from palletwise.reports.pages import block as block_page
from palletwise.reports.pages import rack_design as rack_page
from palletwise.workflows.jobs import result_of


def rack_beams(client: Client, report: Path) -> list[str]:
    study = rack_design.read(*examples.study(example := "racks-design")).study
    result = result_of(client, study, example)
    write_page(report, rack_page.page(study, result, {"Example": example}), quiet=True)
    return [rack_words.answer(study, result), rack_words.grounds(study, result)]


def block_layout(client: Client, report: Path) -> list[str]:
    """A short form of the bundled search."""
    study = block.read(*examples.study(example := "block-search"), LayoutStudy).study
    study.run.days, study.run.warm_up_days, study.run.replications = 36, 6, 4
    study.search.tries, study.search.front_size = 36, 4
    study.flows.ClearField("opening_batch_share")  # an empty hall takes a month to settle
    result = result_of(client, study, example)
    words, source = block_words.search(study, result), {"Example": f"{example}, shortened"}
    write_page(report, block_page.page(study, result, words, words.chosen, source), quiet=True)
    return [words.answer, words.details[1]]


def storage_areas(client: Client, report: Path) -> list[str]:
    study = areas.read(*examples.study(example := "areas-paper")).study
    result = result_of(client, study, example)
    write_page(report, area_page.page(result, {"Example": example}), quiet=True)
    return [area_words.answer(result), area_words.grounds(result)]
