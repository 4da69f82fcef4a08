"""The short form of the fault run in benchmarks/."""

import pytest

from benchmarks.fault_run.disk import NoDisk
from benchmarks.fault_run.story import Story
from benchmarks.postgres import programs


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
@pytest.mark.slow
def test_the_ledger_matches_after_kills_a_database_restart_and_a_full_disk(kind):
    if kind == "postgres" and not programs():
        pytest.skip("PostgreSQL is not installed")
    with Story(kind) as story:
        try:
            outcome = story.play(kills=2, restarts=1, fills=1)
        except NoDisk as lack:
            pytest.skip(str(lack))
        assert outcome.differences == []

        for ledger in story.ledgers:  # the check does notice a difference
            del ledger.answers[len(ledger.answers) // 2 :]
            assert list(ledger.differences(story.client))
