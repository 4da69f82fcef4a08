"""The first format."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "sites",
        sa.Column("site", sa.Text, primary_key=True),
        sa.Column("scratch", sa.Boolean, nullable=False),
        sa.Column("history_start", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "records",
        sa.Column("site", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "archive",
        sa.Column("site", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("time_ns", sa.BigInteger, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_index("archive_by_age", "archive", ["site", "time_ns"])
    op.create_table(
        "journal",
        sa.Column("site", sa.Text, primary_key=True),
        sa.Column("first_sequence", sa.BigInteger, primary_key=True),
        sa.Column("last_sequence", sa.BigInteger, nullable=False),
        sa.Column("time_ns", sa.BigInteger, nullable=False),
        sa.Column("request_id", sa.Text),
        sa.Column("fingerprint", sa.LargeBinary),
        sa.Column("response", sa.LargeBinary),
        sa.Column("changes", sa.LargeBinary, nullable=False),
    )
    op.create_index("journal_by_request", "journal", ["site", "request_id"], unique=True)
    op.create_table(
        "jobs",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("request_id", sa.Text),
        sa.Column("fingerprint", sa.LargeBinary, nullable=False),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("end_ns", sa.BigInteger),
        sa.Column("progress", sa.LargeBinary, nullable=False),
    )
    op.create_index("jobs_by_request", "jobs", ["request_id"], unique=True)
    op.create_index("jobs_by_end", "jobs", ["end_ns"])
    op.create_table(
        "job_bodies",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
