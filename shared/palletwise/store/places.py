"""From the operator's words, a folder or a URL, to a backend."""

from pathlib import Path

import sqlalchemy as sa

from palletwise.runtime.errors import invalid
from palletwise.store.backend import Backend
from palletwise.store.sqlite import SQLite

FILE_NAME = "palletwise.sqlite"


def backend_at(place: Path | str, password: str | None = None, create: bool = True) -> Backend:
    """No message quotes a URL, as it may hold a password."""
    if isinstance(place, Path):
        return _file(place / FILE_NAME, "--data-dir", create)
    try:
        url = sa.make_url(place)
    except (sa.exc.ArgumentError, ValueError):
        raise invalid("--database", "is not a database URL") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        from palletwise.store.postgres import Postgres

        return Postgres(url, password)
    if url.get_backend_name() == "sqlite" and url.database and url.database != ":memory:":
        return _file(Path(url.database), "--database", create)
    raise invalid("--database", "must be postgresql://USER@HOST/NAME or sqlite:///FILE")


def _file(path: Path, flag: str, create: bool) -> SQLite:
    if not create and not path.is_file():
        raise invalid(flag, f"there is no database at {path}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise invalid(flag, f"cannot make {path.parent}: {error.strerror}") from None
    return SQLite(path)
