"""The tables stay as they are, and their records say more.

The first release would pass over a lasting hold, a quarantine or a reserved move without a word. It
would also give a new site the records that are left of a deleted one. The new number keeps
it from opening such data.
"""

revision = "2"
down_revision = "1"


def upgrade() -> None:
    pass
