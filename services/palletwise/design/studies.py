"""The kinds of study. Each has a module with `check(study)` and `run(study, work)`."""

from importlib import import_module
from typing import Any

from palletwise.api.design.v1 import design_pb2 as pb
from palletwise.design.work import Work
from palletwise.runtime.errors import invalid, within

# Imported when they are first asked for, as each brings large libraries.
_MODULES = {
    "racks": "palletwise.design.racks.study",
    "areas": "palletwise.design.areas.study",
    "replay": "palletwise.design.block.replay",
    "simulate": "palletwise.design.block.simulation",
    "layout": "palletwise.design.block.search",
    "fleet": "palletwise.design.block.fleet",
}


def kind_of(study: pb.Study) -> str:
    if kind := study.WhichOneof("kind"):
        return kind
    raise invalid("study", f"needs one of {', '.join(_MODULES)}")


def check(study: pb.Study) -> None:
    _apply("check", study)


def run(study: pb.Study, work: Work) -> pb.StudyResult:
    result: dict[str, Any] = {kind_of(study): _apply("run", study, work)}
    return pb.StudyResult(**result)


def _apply(function: str, study: pb.Study, *args: object) -> Any:
    kind = kind_of(study)
    with within(f"study.{kind}"):
        return getattr(import_module(_MODULES[kind]), function)(getattr(study, kind), *args)
