import sqlite3
from contextlib import closing

from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from palletwise.store.database import FILE_NAME, Database
from palletwise.store.schema import metadata
from tests.servers import refused


def test_the_migrations_build_the_schema(tmp_path):
    with closing(Database.in_folder(tmp_path)) as database, database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_commits_are_synced(tmp_path):
    with closing(Database.in_folder(tmp_path)) as database, database.writing() as cursor:
        assert cursor.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        assert cursor.execute("PRAGMA synchronous").fetchone() == (2,)  # FULL


def test_a_newer_format_is_refused(tmp_path):
    Database.in_folder(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '99'")
    with refused("STORE_UNAVAILABLE", match="format 99"):
        Database.in_folder(tmp_path)


def test_a_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    (tmp_path / FILE_NAME).write_text("notes" * 100)
    with refused("STORE_UNAVAILABLE", match="not a database"):
        Database.in_folder(tmp_path)
    assert (tmp_path / FILE_NAME).read_text() == "notes" * 100
