"""The vehicles' next events, as a tournament: row 1 has the earliest, whatever the fleet's size.

The second half of the rows are the vehicles. Row n has the earlier of rows 2n and 2n + 1, and of
equals the first.
"""

import numpy as np

from palletwise.floor.rows import Row, Rows
from palletwise.runtime.compiled import rule

IDLE = np.iinfo(np.int64).max


class Entry(Row):
    due_us: int = IDLE
    vehicle: int


def empty_agenda(vehicles: int) -> Rows[Entry]:
    return Entry.table(2 << (vehicles - 1).bit_length())


@rule
def schedule(agenda: Rows[Entry], vehicle: int, due_us: int) -> None:
    row = len(agenda) // 2 + vehicle
    while row:
        agenda[row].due_us, agenda[row].vehicle = due_us, vehicle
        rival_us, rival = agenda[row ^ 1].due_us, agenda[row ^ 1].vehicle
        # Without a jump, which no processor could predict. An odd row's rival wins a tie.
        beaten = rival_us - (row & 1) < due_us
        due_us, vehicle = min(due_us, rival_us), vehicle + beaten * (rival - vehicle)
        row >>= 1
