"""The design pages that lead to a job: a study from an example, an upload or an earlier job."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import tomli_w
from starlette.responses import Response

from palletwise.intake import examples
from palletwise.intake.area_defaults import built_in
from palletwise.intake.notes import as_warnings
from palletwise.intake.studies import FLOOR, HISTORY, KINDS, as_keys, likeliest_kind
from palletwise.intake.study_file import StudyFile, parse_study
from palletwise.reports.jobs import short_name
from palletwise.runtime.errors import Reason, Refusal, invalid, not_found
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source
from palletwise.web.backend import Caller
from palletwise.web.console import jobs, uploads
from palletwise.web.console.fields import Fields
from palletwise.web.console.mapping import (
    LIF,
    Mapped,
    Together,
    Written,
    by_their_names,
    options_for,
)
from palletwise.web.console.rendering import go
from palletwise.web.console.shelf import Upload
from palletwise.web.console.study_form import Entry, Form, any_index
from palletwise.web.console.study_keys import keys_of
from palletwise.web.console.visit import Visit
from palletwise.workflows import jobs as work

KEY, FILE = "key:", "file:"  # in front of the form's fields
FOLDERS = {
    HISTORY: ("moves", "opening-stock"),
    FLOOR: ("lanes", "paths", "points", LIF, "stations"),
}
MAX_CHANGED_BYTES = 2 << 20  # of an earlier job's study
_STUDY, _CHANGED = "The study", ", changed"


@dataclass(frozen=True)
class Origin:
    """What a form starts from: one of these three."""

    example: str = ""
    upload: Upload | None = None
    job: str = ""


@dataclass
class Draft:
    kind: str
    title: str
    keys: dict[str, Any]
    warnings: list[str]


def overview(visit: Visit) -> Response:
    about = examples.about()
    studies = [(name, kind, about[name]) for name, kind in examples.study_kinds().items()]
    return visit.page("design.html", jobs=jobs.listed(visit), examples=studies)


def open_upload(visit: Visit) -> Response:
    """A fault in the file is told here, beside the place where it was chosen."""
    upload = uploads.required(visit, "study", "").file
    visit.door.apart(_entries, visit.caller, Origin(upload=upload))
    return go("/design/study", upload=upload.path.name)


def form(visit: Visit) -> Response:
    visit.needs("design")
    draft, entries = visit.door.apart(_entries, visit.caller, origin := _origin(visit))
    return visit.page("study.html", draft=draft, entries=entries, origin=origin, folders=FOLDERS)


def submit(visit: Visit) -> Response:
    fields = visit.fields
    files = {
        name.removeprefix(FILE): it
        for name in fields.all
        if name.startswith(FILE) and (it := uploads.mapped(visit, name))
    }
    master = uploads.mapped(visit, "skus", "skus")
    name = visit.door.apart(_submit, visit.caller, _origin(visit), fields, files, master)
    return go("/design/job", job=name)


def _origin(visit: Visit) -> Origin:
    if upload := visit.fields["upload"]:
        return Origin(upload=visit.shelf.get(upload))
    if job := visit.fields["job"]:
        return Origin(job=work.full_name(job))
    if (example := visit.fields["example"]) not in examples.study_kinds():
        raise not_found("", "example", example)
    return Origin(example=example)


def _draft(caller: Caller, origin: Origin) -> Draft:
    """A worker process does this, and what follows."""
    if origin.job:
        study = work.study_of(caller.client, origin.job)
        if (
            kind := str(study.WhichOneof("kind"))
        ) not in KINDS or study.ByteSize() > MAX_CHANGED_BYTES:
            raise Refusal(Reason.TOO_LARGE, "this study has too many moves. Start from its file")
        before = jobs.get(caller.client, origin.job).job.title or kind
        title = f"{before.removesuffix(_CHANGED)[:150]}{_CHANGED}"
        return Draft(kind, title, as_keys(getattr(study, kind)), list(study.input_warnings))
    source: Source = origin.upload or examples.study(origin.example)[1]
    reader = Reader()
    try:
        keys = parse_study(source, partial(reader.note, source))
    except Refusal as refusal:
        raise bad_file(f"{source}: {refusal.message}") from None
    kind = examples.study_kinds().get(origin.example) or likeliest_kind(keys)
    # The form would pass over a key that it does not know.
    unread: Any = Together(())
    StudyFile(reader, source, KINDS[kind].message, lambda _: unread, list(KINDS[kind].files))
    return Draft(kind, origin.example or source.name, keys, as_warnings(reader.notes))


def _entries(caller: Caller, origin: Origin) -> tuple[Draft, list[Entry]]:
    draft = _draft(caller, origin)
    kind, usual = KINDS[draft.kind], as_keys(built_in()) if draft.kind == "areas" else {}
    return replace(draft, keys={}), Form(kind.files, usual).entries(
        kind.message.DESCRIPTOR, draft.keys
    )


def _submit(
    caller: Caller, origin: Origin, fields: Fields, files: dict[str, Mapped], master: Mapped | None
) -> str:
    draft = _draft(caller, origin)
    kind = KINDS[draft.kind]
    holds = {any_index(key): it for key, it in kind.files.items()}
    by_key: dict[str, list[Mapped]] = {}
    for name, it in files.items():
        key, _, table = name.partition(":")
        if table not in FOLDERS.get(held := holds.get(any_index(key), ""), [held] * bool(held)):
            raise invalid(name[:100], "is not a file of this study")
        it = replace(it, table=table)
        by_key.setdefault(key, []).append(it.in_a_folder() if held in FOLDERS else it)
    named: dict[str, Any] = {}
    for key, text in _with_prefix(fields, "bundled:"):
        named[key] = _bundled(origin.example, text)
    for key, given in by_key.items():
        in_folder = holds[any_index(key)] in FOLDERS
        named[key] = Together(tuple(it.file for it in given)) if in_folder else given[0].file
    for key, text in _with_prefix(fields, "needed:"):
        if key not in named:
            raise invalid("", f"the study names {text!r}. Choose that file, or clear its check box")
    filled = dict(_with_prefix(fields, KEY))
    keys = keys_of(filled, {key: key for key in named}, kind.message.DESCRIPTOR, draft.keys)
    read = [master, *(it for given in by_key.values() for it in given)]
    reader = Reader(options_for(read, fields.typed("time_zone")))
    try:
        file = kind.read(reader, Written(_STUDY, tomli_w.dumps(keys)), partial(_find, named))
        warnings = list(dict.fromkeys([*draft.warnings, *by_their_names(reader.notes)]))
        title = fields.typed("title") or draft.title or draft.kind
        with file.locating():
            job = work.submit(
                caller.client, file.study, title, fields["request_id"], warnings[:100]
            )
    except Refusal as refusal:
        if match := re.match(rf"{_STUDY}: ([\w.\[\]]+): (.*)", refusal.message, re.DOTALL):
            raise invalid(match[1], match[2]) from None
        raise
    return short_name(job)


def _find(named: dict[str, Any], name: str) -> Any:
    """Only what the form has given. No text of a study becomes a path."""
    if name not in named:
        raise bad_file(f"{_STUDY}: {name!r} was not uploaded")
    return named[name]


def _bundled(example: str, name: str) -> Written:
    files = {it.name: it for it in (examples.FOLDER / example).iterdir()} if example else {}
    if name not in files:
        raise not_found("", "file in the example named", name)
    return Written(name, files[name].read_text(encoding="utf-8"))


def _with_prefix(fields: Fields, prefix: str) -> Iterator[tuple[str, str]]:
    return (
        (k.removeprefix(prefix), v) for k, v in fields.all.items() if k.startswith(prefix) and v
    )
