"""A binary heap in a table, since rules cannot allocate. Of equal keys, the lower item is first."""

from palletwise.floor.rows import Rows
from palletwise.floor.traffic.state import Queued, Tally
from palletwise.runtime.compiled import inlined


@inlined
def push(queue: Rows[Queued], tally: Tally, key: int, item: int) -> None:
    at = tally.queued
    tally.queued += 1
    while at:
        above = queue[(at - 1) >> 1]
        if (above.key, above.item) <= (key, item):
            break
        queue[at].key, queue[at].item = above.key, above.item
        at = (at - 1) >> 1
    queue[at].key, queue[at].item = key, item


@inlined
def pop(queue: Rows[Queued], tally: Tally) -> int:
    tally.queued -= 1
    first, size, at = queue[0].item, tally.queued, 0
    key, item = queue[size].key, queue[size].item
    while 2 * at + 1 < size:
        below = 2 * at + 1
        left, right = queue[below], queue[min(below + 1, size - 1)]
        below += (right.key, right.item) < (left.key, left.item)
        if (key, item) <= (queue[below].key, queue[below].item):
            break
        queue[at].key, queue[at].item = queue[below].key, queue[below].item
        at = below
    queue[at].key, queue[at].item = key, item
    return first
