import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from palletwise.store import database as module
from palletwise.store import sqlite
from palletwise.store.database import Database
from palletwise.store.places import FILE_NAME, backend_at
from palletwise.store.schema import metadata
from tests.servers import Command, eventually, refused, sql


def test_the_migrations_build_the_schema(store):
    with closing(Database(store)) as database, database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_sqlite_syncs_its_commits(tmp_path):
    with closing(Database(tmp_path)) as database:
        assert database.look_up("PRAGMA journal_mode") == [("wal",)]
        assert database.look_up("PRAGMA synchronous") == [(2,)]  # FULL


@pytest.mark.parametrize(("theirs", "ours"), [("off", "on"), ("remote_apply", "remote_apply")])
def test_postgres_syncs_its_commits_whatever_its_default(postgres, theirs, ours):
    url = postgres.new_database()
    postgres.execute(f"ALTER DATABASE {url.rpartition('/')[2]} SET synchronous_commit = {theirs}")
    with closing(Database(url)) as database:
        assert database.look_up("SHOW synchronous_commit") == [(ours,)]


def test_a_database_that_cannot_hold_all_text_is_refused(postgres):
    with refused("INVALID_FIELD", match="UTF8"):
        Database(postgres.new_database("ENCODING LATIN1 TEMPLATE template0"))


def test_a_newer_format_is_refused_also_by_a_process_that_is_running(store):
    with closing(Database(store)) as database:
        sql(store, "UPDATE alembic_version SET version_num = '99'")
        eventually(lambda: not database.healthy())
        with refused("STORE_UNAVAILABLE", match="format 99"), database.writing():
            pass
    with refused("STORE_UNAVAILABLE", match="format 99"):
        Database(store)


def test_a_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    (tmp_path / FILE_NAME).write_text("notes" * 100)
    with refused("STORE_UNAVAILABLE", match="not a database"):
        Database(tmp_path)
    assert (tmp_path / FILE_NAME).read_text() == "notes" * 100


def test_two_writers_of_one_file_take_turns(tmp_path):
    with closing(Database(tmp_path)) as one, closing(Database(tmp_path)) as other:
        entered = threading.Event()

        def write():
            with other.writing():
                entered.set()

        with ThreadPoolExecutor() as threads, one.writing():
            threads.submit(write)
            assert not entered.wait(0.2)
        assert entered.is_set()


def test_calls_do_not_pile_up_behind_a_database_that_hangs(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "STALL_S", 0.1)
    with closing(Database(tmp_path)) as database:
        with ThreadPoolExecutor() as threads, database.writing():
            waiting = threads.submit(database.look_up, "SELECT 1")
            with refused("STORE_UNAVAILABLE", match="does not answer"):
                waiting.result()
            assert not database.healthy()
        eventually(database.healthy)
        assert database.term() > 1


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://palletwise:hunter2@127.0.0.1:{port}/postgres",
        "postgresql://palletwise@127.0.0.1:{port}/postgres?password=hunter2",
        "postgresql://palletwise:a@hunter2@127.0.0.1:{port}/postgres",
        "postgresql://palletwise:hunter2/postgres",
        "mysql://palletwise:hunter2@127.0.0.1:{port}/postgres",
        "palletwise:hunter2",
    ],
)
def test_no_error_shows_the_password(postgres, url, tmp_path):
    said = Command().refusal("backup", tmp_path / "b", "--database", url.format(port=postgres.port))
    assert said.startswith("Error: ")
    assert "hunter2" not in said


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_writers_take_turns_on_every_platform(tmp_path, monkeypatch, platform):
    monkeypatch.setattr(sqlite, "sys", SimpleNamespace(platform=platform))
    events = []

    def write():
        with second.turn(None):
            events.append("second")

    with closing(backend_at(tmp_path)) as first, closing(backend_at(tmp_path)) as second:
        with first.turn(None):
            (other := threading.Thread(target=write)).start()
            other.join(0.2)
            events.append("first")
        other.join()
    assert events == ["first", "second"]
