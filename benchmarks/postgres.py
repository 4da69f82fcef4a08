"""A real PostgreSQL server on loopback, in a temporary folder."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

USER = "palletwise"


def programs() -> Path | None:
    """The folder of the server's programs. Debian keeps them off the PATH."""
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    return Path(found).resolve().parent if found else None


def free_port() -> int:
    """One that stays free for a server that restarts: outgoing connections take higher ones."""
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", 10_000 + secrets.randbelow(20_000)))
            return probe.getsockname()[1]


class Postgres:
    def __init__(self, folder: Path, settings: dict[str, str]) -> None:
        self.port, self.password = free_port(), secrets.token_hex(12)
        self._folder, self._data = folder, folder / "data"
        self._settings = {
            "listen_addresses": "127.0.0.1",
            "port": self.port,
            "unix_socket_directories": "",
            "shared_buffers": "32MB",
            "min_wal_size": "2MB",
            "max_wal_size": "32MB",
            **settings,
        }
        self._user: list[str] = []
        if os.geteuid() == 0:  # which PostgreSQL refuses to run as
            shutil.chown(folder, "nobody")
            # Popen(user=) would fork, and gRPC's threads can crash the child before it gets far.
            self._user = ["setpriv", "--reuid=nobody", "--regid=65534", "--clear-groups"]
        (folder / "password").write_text(self.password)
        (folder / "password").chmod(0o644)
        flags = "--no-sync --no-locale --encoding=UTF8 --wal-segsize=1 --auth=scram-sha-256"
        command = [programs() / "initdb", *flags.split(), "-U", USER, "--pwfile=password", "data"]
        subprocess.run([*self._user, *command], check=True, cwd=folder, stdout=subprocess.DEVNULL)
        self.process: psutil.Popen | None = None

    def start(self) -> None:
        """Returns once it takes connections. It may be running, or recovering, already."""
        deadline = time.monotonic() + 120
        while True:
            if self.process is None or self.process.poll() is not None:
                flags = [f"--{name}={value}" for name, value in self._settings.items()]
                command = [*self._user, programs() / "postgres", "-D", self._data, *flags]
                self.process = psutil.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL)
            try:
                return self.execute("SELECT 1")
            except psycopg.OperationalError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.05)

    def stop(self, crash: bool = False) -> None:
        """After a crash there is no checkpoint, and the next start recovers from the log."""
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
            self.process.wait(60)

    def url(self, name: str) -> str:
        return f"postgresql://{USER}:{self.password}@127.0.0.1:{self.port}/{name}"

    def execute(self, sql: str) -> None:
        with psycopg.connect(self.url("postgres"), autocommit=True, connect_timeout=10) as session:
            session.execute(sql)

    def new_database(self, options: str = "") -> str:
        name = f"d{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)


@contextmanager
def postgres(parent: Path | None = None, **settings: str) -> Iterator[Postgres]:
    with tempfile.TemporaryDirectory(prefix="postgres-", dir=parent) as folder:
        server = Postgres(Path(folder), settings)
        try:
            server.start()
            yield server
        finally:
            server.stop(crash=True)
