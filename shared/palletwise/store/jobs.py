"""The SQL behind the design service's jobs. Any number of servers may share it."""

from collections.abc import Iterable
from time import time_ns
from typing import Any, NamedTuple

import sqlalchemy as sa

from palletwise.store.database import Database
from palletwise.store.schema import job_bodies, jobs


class Job(NamedTuple):
    """A row of `jobs`. A write raises `version`, and counts only if it saw the version before."""

    name: str
    request_id: str | None
    fingerprint: bytes
    version: int
    end_ns: int | None
    progress: bytes


class Jobs:
    def __init__(self, database: Database) -> None:
        self._database = database
        sql, value = database.compile, sa.bindparam
        self._add = sql(database.insert_new(jobs))
        self._put_body = sql(database.upsert(job_bodies))
        unchanged = jobs.c.name == value("job"), jobs.c.version == value("seen")
        fields: dict[str, Any] = {name: value(name) for name in ("version", "end_ns", "progress")}
        self._update = sql(jobs.update().where(*unchanged).values(fields))
        self._delete = [sql(t.delete().where(t.c.name == value("job"))) for t in (jobs, job_bodies)]
        database.pruner.add(self._prune)

    def add(self, job: Job, study: bytes) -> bool:
        """False if a job with this request id is there already."""
        with self._database.writing() as cursor:
            cursor.execute(self._add, job)
            added = cursor.rowcount == 1
            if added:
                cursor.execute(self._put_body, (job.name, "study", study))
        return added

    def update(self, job: Job, progress: bytes, outcome: bytes | None = None) -> Job | None:
        """An outcome ends the job. None if someone else has written to it since it was read."""
        end_ns = None if outcome is None else time_ns()
        new = job._replace(version=job.version + 1, end_ns=end_ns, progress=progress)
        with self._database.writing() as cursor:
            cursor.execute(self._update, (new.version, end_ns, progress, job.name, job.version))
            written = cursor.rowcount == 1
            if written and outcome is not None:
                cursor.execute(self._put_body, (job.name, "outcome", outcome))
        return new if written else None

    def delete(self, name: str) -> None:
        with self._database.writing() as cursor:
            for sql in self._delete:
                cursor.execute(sql, (name,))

    def get(self, name: str) -> Job | None:
        return next(iter(self._select([jobs.c.name == name])), None)

    def requested(self, request_id: str) -> Job | None:
        return next(iter(self._select([jobs.c.request_id == request_id])), None)

    def after(self, name: str, ended: bool | None, limit: int | None = None) -> list[Job]:
        """In the order of their names, which is that of their age."""
        where = [jobs.c.name > name]
        if ended is not None:
            where.append(jobs.c.end_ns.is_not(None) if ended else jobs.c.end_ns.is_(None))
        return self._select(where, limit)

    def body(self, name: str, kind: str) -> bytes | None:
        """A job's "study" or "outcome"."""
        where = job_bodies.c.name == name, job_bodies.c.kind == kind
        with self._database.reading() as connection:
            body: bytes | None = connection.scalar(sa.select(job_bodies.c.body).where(*where))
        return body

    def _prune(self, before_ns: int) -> bool:
        """One job a step, as its bodies may be large."""
        old = self._select([jobs.c.end_ns < before_ns], limit=1)
        for job in old:
            self.delete(job.name)
        return bool(old)

    def _select(self, where: Iterable[Any], limit: int | None = None) -> list[Job]:
        query = sa.select(jobs).where(*where).order_by(jobs.c.name).limit(limit)
        with self._database.reading() as connection:
            return [Job(*row) for row in connection.execute(query)]
