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
    """In ranges of the last column of the key, which both databases find through the index."""
    *fixed, last = table.primary_key
    step = sa.func.row_number().over(order_by=list(table.primary_key)) // ROWS_PER_STEP
    rows = sa.select(*fixed, last, step.label("step")).where(table.c.site == site, *only).subquery()
    *of_fixed, of_last, of_step = rows.c
    ranges = sa.select(*of_fixed, sa.func.min(of_last), sa.func.max(of_last))
    with database.reading() as connection:
        found = connection.execute(ranges.group_by(*of_fixed, of_step)).all()
    same = (column == sa.bindparam(column.name) for column in fixed)
    within = last.between(sa.bindparam("low"), sa.bindparam("high"))
    removal = database.compile(table.delete().where(*same, within))
    for values in found:
        with database.writing(term) as cursor:
            cursor.execute(removal, tuple(values))
