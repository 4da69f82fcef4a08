"""`palletwise inspect`: what Palletwise understands of a file."""

import json
import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from palletwise.cli.files import FloorFiles, TimeZone, as_flag
from palletwise.cli.options import Json, option
from palletwise.cli.output import show_parts
from palletwise.floor.lif import is_lif
from palletwise.intake.history_survey import survey_history
from palletwise.intake.survey import survey
from palletwise.reports import lif
from palletwise.reports.survey import history, summary
from palletwise.tables.reader import Reader
from palletwise.tables.survey import Survey

# {file} is the file. With {folder}, it must be in a folder under its table's name.
_COMMANDS = {
    "slots": "racks load {file}",
    "stock": "racks load SLOTS --stock {file}",
    "skus": "racks load SLOTS --stock STOCK --skus {file}",
    "moves": "racks replay {folder}",
    "opening-stock": "racks replay {folder}",
    "pallets": "racks putaway-batch {file}",
    "count": "racks count {file}",
    "zones": "racks load SLOTS --zones {file}",
    "lanes": "lanes load {folder}",
    "paths": "lanes load {folder}",
    "points": "lanes load {folder}",
    "stations": "lanes load {folder}",
    "lane-count": "lanes count {file}",
    "channels": "shuttle plan STOCK DEMAND --channels {file}",
    "channel-stock": "shuttle plan {file} DEMAND",
    "demand": "shuttle plan STOCK {file}",
    "arrivals": "shuttle plan STOCK DEMAND --arrivals {file}",
    "plan": "shuttle check STOCK DEMAND --moves {file}",
    "turnover": "shuttle choose STOCK DEMAND --sku SKU --turnover {file}",
    "stays": "design racks STUDY",
    "block-skus": "design simulate STUDY",
    "articles": "design areas STUDY",
}
_FOR_A_STUDY = "For a study, name the folder as its replay_folder, and give the same flags."
_STUDY_KEYS = {"stays": "pallets.table", "block-skus": "flows.skus_table", "articles": "articles"}


def inspect(
    file: Annotated[
        Path,
        typer.Argument(help="An export in any format, a LIF file, or a folder with past moves."),
    ],
    files: FloorFiles,
    table: Annotated[
        str,
        option(
            "Read the file as this table, such as moves. Default: the table that fits best.",
            metavar="NAME",
        ),
    ] = "",
    time_zone: TimeZone = "UTC",
    as_json: Json = False,
) -> None:
    """Say what a file is, how it is read, and which command loads it.

    For a folder with past moves, it gives the pallets in and out, and the peak of the stock.
    """
    if file.is_dir():
        if table:
            raise typer.BadParameter(
                "is only for one file, and not for a folder", param_hint="--table"
            )
        _inspect_history(file, files, time_zone, as_json)
        return
    if is_lif(file.name) and not table:
        _inspect_lif(file, files, as_json)
        return
    found = survey(file, files.options(time_zone), table)
    first, command = _how_to_load(file, found, files, time_zone)
    if as_json:
        print(json.dumps(asdict(found) | {"first": first, "command": command}, indent=2))
    else:
        lead = "When you have corrected that, load it" if found.faults else "Load it"
        study = f"{_FOR_A_STUDY} `palletwise inspect FOLDER` shows its stock."
        study *= found.table == "moves"
        show_parts(*summary(found), first, command and f"{lead}: {command}", study)


def _inspect_history(folder: Path, files: FloorFiles, time_zone: str, as_json: bool) -> None:
    with Reader(files.options(time_zone)) as reader:
        found = survey_history(reader, folder)
    if as_json:
        print(json.dumps(asdict(found), indent=2))
    else:
        show_parts(*history(found), _FOR_A_STUDY)


def _inspect_lif(file: Path, files: FloorFiles, as_json: bool) -> None:
    from palletwise.intake.lif.survey import survey

    found = survey(file, options := files.options("UTC"))
    first = command = ""
    if not found.faults:
        first = (
            "First put stations.csv beside it, with the columns station and kind, to say what each "
            "station is. Directions and speed limits apply only if you add --separation-m."
        )
        flags = (as_flag(*choice) for choice in options.choices.items())
        command = " ".join(("palletwise lanes load", shlex.quote(str(file.parent)), *flags))
    if as_json:
        print(json.dumps(asdict(found) | {"first": first, "command": command}, indent=2))
    else:
        show_parts(*lif.summary(found), first, command and f"Load it: {command}")


def _how_to_load(file: Path, found: Survey, files: FloorFiles, time_zone: str) -> tuple[str, str]:
    """What has to be done first, and the command. Capitals stand for what is still to be given."""
    if not found.table:
        return "Say what it is with --table, and name its columns with --column.", ""
    template, name, first = _COMMANDS[found.table], found.table.replace("-", "_"), ""
    in_place = file.name.partition(".")[0].casefold() == name
    if "{folder}" in template and not in_place:
        ending = "".join(file.suffixes[-2:]) if file.suffix == ".gz" else file.suffix
        first = f"First put it into a folder as {name}{ending.lower()}, beside the other tables."
    if key := _STUDY_KEYS.get(found.table):
        first = f"First name it in a study, as {key}."
    folder = shlex.quote(str(file.parent)) if in_place else "FOLDER"
    words = ["palletwise", template.format(file=shlex.quote(str(file)), folder=folder)]
    for flag, given in vars(files).items():
        words += (
            as_flag(flag.replace("_", "-"), str(it))
            for it in (given if type(given) is list else [given])
            if it
        )
    if time_zone != "UTC" and found.table in ("stock", "moves", "opening-stock", "stays"):
        words.append(as_flag("time-zone", time_zone))
    for column in found.missing:
        if column == "skus":
            words.append("--skus MASTER")
        else:
            sized = column.endswith("_mm")
            words.append(
                f"--default {name}.{column}=NUMBER" if sized else f"--column {column}=HEADER"
            )
    return first, " ".join(words)
