"""The kinds of study.

Each has a module whose `prepare(study)` checks it, and returns a function that runs it on a `Work`.
What the check has worked out, such as a table of a million moves, is thus worked out once.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from palletwise.api.design.v1 import design_pb2 as pb
from palletwise.design.work import Work
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, invalid, within
from palletwise.runtime.words import MAX_WARNING_LENGTH, MAX_WARNINGS

# Imported when they are first asked for, as each brings large libraries.
_MODULES = {
    "racks": "palletwise.design.racks.study",
    "areas": "palletwise.design.areas.study",
    "replay": "palletwise.design.block.replay",
    "simulate": "palletwise.design.block.simulation",
    "layout": "palletwise.design.block.search",
    "fleet": "palletwise.design.block.fleet",
}

Prepared = Callable[[Work], pb.StudyResult]


def kind_of(study: pb.Study) -> str:
    if kind := study.WhichOneof("kind"):
        return kind
    raise invalid("study", f"needs one of {', '.join(_MODULES)}")


def prepare(study: pb.Study) -> Prepared:
    kind, assumed = kind_of(study), list(study.input_warnings)
    checks.at_most(assumed, MAX_WARNINGS, "study.input_warnings")
    for i, warning in enumerate(assumed):
        if len(warning) > MAX_WARNING_LENGTH:
            message = f"is longer than {MAX_WARNING_LENGTH:,} characters"
            raise Refusal(Reason.TOO_LARGE, message, f"study.input_warnings[{i}]")
        if not warning.isprintable():
            raise invalid(f"study.input_warnings[{i}]", "has a control character")
    with within(f"study.{kind}"):
        run_its_kind = import_module(_MODULES[kind]).prepare(getattr(study, kind))

    def run(work: Work) -> pb.StudyResult:
        with within(f"study.{kind}"):
            result: Any = run_its_kind(work)
        result.warnings[:0] = assumed
        return pb.StudyResult(**{kind: result})

    return run
