"""Removes the rows of a site that does not exist: one that was deleted, or never fully stored.

They go a few at a time, so that the other sites can commit in between.
"""

from collections.abc import Iterator

import sqlalchemy as sa

from palletwise.store.database import Database
from palletwise.store.schema import archive, journal, records

ROWS_PER_STEP = 2_000


def sites_with_records(database: Database) -> Iterator[str]:
    """Found with a jump through the index for each, however many records there are."""
    site: str | None = ""
    with database.reading() as connection:
        first = sa.select(records.c.site).order_by(records.c.site).limit(1)
        while site := connection.scalar(first.where(records.c.site > site)):
            yield site


def sweep(database: Database, term: int, site: str) -> None:
    """The journal keeps its last row, so that the site's numbers are never given again.

    The records go last, as they show that a sweep was broken off.
    """
    newest = sa.select(sa.func.max(journal.c.first_sequence)).where(journal.c.site == site)
    _sweep(database, term, site, journal, journal.c.first_sequence < newest.scalar_subquery())
    _sweep(database, term, site, archive)
    _sweep(database, term, site, records)


def _sweep(
    database: Database, term: int, site: str, table: sa.Table, *only: sa.ColumnElement[bool]
) -> None:
    columns = list(table.primary_key)[1:]
    key, mine = sa.tuple_(*columns), table.c.site == site
    first = rest = sa.select(*columns).where(mine, *only).order_by(*columns).limit(ROWS_PER_STEP)
    while True:
        with database.reading() as connection:
            keys = connection.execute(rest).all()
        if not keys:
            return
        low, high = tuple(keys[0]), tuple(keys[-1])
        removal = table.delete().where(mine, key >= low, key <= high)
        with database.writing(term) as cursor:
            cursor.execute(database.compile(removal), (site, *low, *high))
        rest = first.where(key > high)
