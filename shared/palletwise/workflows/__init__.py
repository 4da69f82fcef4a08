"""Work that takes a client many calls: a job, a plan or a replay, from its start to its result."""

from collections.abc import Callable

Advance = Callable[[float, str], None]  # is told the share that is done, and a few words


def unseen(share: float, words: str) -> None:
    """For a caller that shows no progress."""
