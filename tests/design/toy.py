"""A study that stands in for any other. Its fields say what its pieces do."""

import os
import time
from pathlib import Path

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.runtime import checks

FOLDER = None  # where pieces leave their marks, and look for the file "go"


def prepare(study):
    checks.between(study.max_banks, 0, 100, "max_banks")
    return lambda work: run(study, work)


def run(study, work):
    work.progress(0.1, "squaring")
    pieces = [(FOLDER, study.seed, number) for number in range(study.max_banks)]
    return pb.RackStudyResult(notes=work.map(piece, pieces, until=1))


def piece(arguments):
    folder, seed, number = arguments
    mark = Path(folder, f"started-{seed}-{number}")
    first = not mark.exists()
    mark.touch()
    if seed == 1:
        while not Path(folder, "go").exists():
            time.sleep(0.01)
    if (seed == 2 and first) or seed == 3:
        os._exit(1)
    if seed == 4:
        raise ZeroDivisionError
    return str(number**2)
