"""The tables. A change here needs a migration, and a test fails without one.

Bodies are protobuf messages, so a service can add a field without touching a table.
"""

import sqlalchemy as sa

metadata = sa.MetaData()

# `site` is "<service>/<name>" in every table.
sites = sa.Table(
    "sites",
    metadata,
    sa.Column("site", sa.Text, primary_key=True),
    sa.Column("scratch", sa.Boolean, nullable=False),
    sa.Column("history_start", sa.BigInteger, nullable=False),  # all later changes are kept
)

# The state of each site. Starting a service reads this table and not the history.
records = sa.Table(
    "records",
    metadata,
    sa.Column("site", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("body", sa.LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

# Records that have ended, such as a confirmed reservation. They are read when asked for.
archive = sa.Table(
    "archive",
    metadata,
    sa.Column("site", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("time_ns", sa.BigInteger, nullable=False),
    sa.Column("body", sa.LargeBinary, nullable=False),
    sa.Index("archive_by_age", "site", "time_ns"),
)

# A row a transaction, numbered by its first change. The key is also a fence: of two processes
# that both believe they own a site, only one can commit the next number.
journal = sa.Table(
    "journal",
    metadata,
    sa.Column("site", sa.Text, primary_key=True),
    sa.Column("first_sequence", sa.BigInteger, primary_key=True),
    sa.Column("last_sequence", sa.BigInteger, nullable=False),
    sa.Column("time_ns", sa.BigInteger, nullable=False),
    sa.Column("request_id", sa.Text),
    sa.Column("fingerprint", sa.LargeBinary),
    sa.Column("response", sa.LargeBinary),
    sa.Column("changes", sa.LargeBinary, nullable=False),
    sa.Index("journal_by_request", "site", "request_id", unique=True),
)

# The design service's jobs. A running one is written to twice a second, so the row is small.
jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("request_id", sa.Text),
    sa.Column("fingerprint", sa.LargeBinary, nullable=False),
    sa.Column("version", sa.BigInteger, nullable=False),
    sa.Column("end_ns", sa.BigInteger),
    sa.Column("progress", sa.LargeBinary, nullable=False),
    sa.Index("jobs_by_request", "request_id", unique=True),
    sa.Index("jobs_by_end", "end_ns"),
)

# A job's study, and its outcome.
job_bodies = sa.Table(
    "job_bodies",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("body", sa.LargeBinary, nullable=False),
)
