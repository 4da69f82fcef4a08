"""The format of the stored data, which is the revision of the last migration."""

from functools import cache

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from palletwise.runtime.errors import Reason, Refusal

VERSION_TABLE = "alembic_version"


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", "palletwise.store:migrations")
    return config


@cache
def known() -> list[str]:
    """The formats that this program can open, newest first."""
    return [script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()]


def unknown(found: str) -> Refusal:
    message = f"the data is in format {found}, which needs a newer Palletwise"
    return Refusal(Reason.STORE_UNAVAILABLE, message)


def stored(connection: sa.Connection) -> str | None:
    """None for a database that Palletwise has never used."""
    found = MigrationContext.configure(connection).get_current_revision()
    if found and found not in known():
        raise unknown(found)
    return found


def migrate(connection: sa.Connection, to: str | None = None) -> None:
    """Brings the tables up to a format, by default the newest, in the connection's transaction."""
    if stored(connection) != (to := to or known()[0]):
        config = _config()
        config.attributes["connection"] = connection
        command.upgrade(config, to)
