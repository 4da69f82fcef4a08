import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count
from pathlib import PureWindowsPath

import pytest

from palletwise.store import backup
from palletwise.store.database import Database
from tests.racks.site import Site
from tests.servers import Command, Restartable, sql, store_flags

command = Command()


@pytest.fixture
def file(own_server, tmp_path):
    Site(own_server, "main", {"A": 1500}).store("P")
    command.text("backup", tmp_path / "backup", *store_flags(own_server.store))
    return tmp_path / "backup"


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_backup_is_one_moment_and_restores_to_either_database(
    own_server, kind, request, tmp_path, monkeypatch
):
    site = Site(own_server, "main", {f"S{i}": 1500 for i in range(50)})
    first = site.put("first", request_id="r")
    site.Confirm(reservation_id=first.reservation_id)
    before, select, later = site.GetSite().site, backup.sa.select, count()

    def with_a_write_before_each_table(*args):
        if threading.current_thread() is threading.main_thread():
            with ThreadPoolExecutor() as threads:
                threads.submit(site.store, f"later{next(later)}").result()
        return select(*args)

    with monkeypatch.context() as patch:
        patch.setattr(backup.sa, "select", with_a_write_before_each_table)
        command.text("backup", tmp_path / "backup", *store_flags(own_server.store))
    assert len(site.stock()) > 4
    assert [path.name for path in tmp_path.glob("backup*")] == ["backup"]

    target = tmp_path / "restored"
    if kind == "postgres":
        target = request.getfixturevalue("postgres").new_database()
    assert "1 site" in command.text("restore", tmp_path / "backup", *store_flags(target))
    with Restartable(target, ["racks"], metrics_port=None) as server:
        site = Site(server, "main")
        assert site.GetSite().site == before
        assert site.put("first", request_id="r") == first
        assert site.GetReservation(reservation_id=first.reservation_id)
        assert site.put("next").slot == "S1"


def test_nothing_is_replaced(own_server, file):
    content, flags = file.read_bytes(), store_flags(own_server.store)
    assert "exists" in command.refusal("backup", file, *flags)
    assert "in use" in command.refusal("restore", file, *flags)
    assert file.read_bytes() == content
    assert file.stat().st_mode & 0o077 == 0


def test_a_bad_backup_restores_nothing(tmp_path):
    Database(tmp_path / "data").close()
    command.text("backup", tmp_path / "good", "--data-dir", tmp_path / "data")
    whole = (tmp_path / "good").read_bytes()
    for content in (b"", b"notes" * 1000, whole[: len(whole) // 2]):
        (tmp_path / "bad").write_bytes(content)
        assert "damaged" in command.refusal(
            "restore", tmp_path / "bad", "--data-dir", tmp_path / "new"
        )
    sql(f"sqlite:///{tmp_path}/good", "UPDATE alembic_version SET version_num = '99'")
    assert "newer" in command.refusal("restore", tmp_path / "good", "--data-dir", tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_a_backup_of_nothing_is_an_error_and_leaves_nothing(store, tmp_path):
    assert " no data" in command.refusal("backup", tmp_path / "backup", *store_flags(store))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"\\server\share\a b.backup", "file:////server/share/a%20b.backup"),
        (r"C:\data\50%.backup", "file:///C:/data/50%25.backup"),
    ],
)
def test_a_windows_path_becomes_a_uri_without_a_host(path, uri):
    assert backup.sqlite_uri(PureWindowsPath(path)) == uri


def test_sqlite_opens_a_path_with_two_leading_slashes_and_odd_signs(tmp_path):
    file = tmp_path / "a?b#c%41 é"
    with closing(sqlite3.connect(backup.sqlite_uri(type(file)(f"/{file}")), uri=True)) as database:
        database.execute("CREATE TABLE t (a)")
    assert list(tmp_path.iterdir()) == [file]
