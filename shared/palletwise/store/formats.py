"""The format of the stored data, which is the revision of the last migration."""

from functools import cache
from importlib.resources import files

import sqlalchemy as sa

from palletwise.runtime.errors import Reason, Refusal

VERSION_TABLE = "alembic_version"


@cache
def known() -> list[str]:
    """The formats that this program can open, newest first. Each has a file format_N.py."""
    scripts = files("palletwise.store").joinpath("migrations", "versions").iterdir()
    count = sum(it.name.startswith("format_") for it in scripts)
    return [str(number) for number in range(count, 0, -1)]


def unknown(found: str) -> Refusal:
    message = f"the data is in format {found}, which needs a newer Palletwise"
    return Refusal(Reason.STORE_UNAVAILABLE, message)


def stored(connection: sa.Connection) -> str | None:
    """None for a database that Palletwise has never used."""
    if not sa.inspect(connection).has_table(VERSION_TABLE):
        return None
    found: str | None = connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if found and found not in known():
        raise unknown(found)
    return found


def migrate(connection: sa.Connection, to: str | None = None) -> None:
    """Brings the tables up to a format, by default the newest, in the connection's transaction."""
    if stored(connection) != (to := to or known()[0]):
        from alembic import command  # only now, as it would slow every restart
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", "palletwise.store:migrations")
        config.attributes["connection"] = connection
        command.upgrade(config, to)
