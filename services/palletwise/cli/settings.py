"""The settings of `serve`, `vda5050`, `backup` and `restore`. Each flag is also a variable."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from palletwise.cli.options import ACCESS, setting

if TYPE_CHECKING:
    from palletwise.runtime.access import Access


LISTENING = "Listening"
LogLevel = Annotated[
    Literal["debug", "info", "warning", "error"],
    setting("LOG_LEVEL", "The lowest level that is logged."),
]
KeepDays = Annotated[
    float,
    setting(
        "KEEP_DAYS",
        "How long history, request ids, and ended tasks and jobs are kept. 0 means for ever.",
    ),
]
KEEP_DAYS = 90


def port_setting(name: str, text: str) -> Any:
    return setting(name, f"{text} 0 picks a free port.", group=LISTENING, min=0, max=65535)


def _store(name: str, text: str, metavar: str) -> Any:
    return setting(name, text, metavar=metavar, group="Store")


def _access(name: str, text: str) -> Any:
    return setting(name, text, group=ACCESS)


@dataclass
class Store:
    data_dir: Annotated[
        Path | None,
        _store("DATA_DIR", "Where state is kept. Default: ./palletwise-data.", "FOLDER"),
    ] = None
    database: Annotated[
        str | None,
        _store(
            "DATABASE", "Use PostgreSQL instead of a folder: postgresql://USER@HOST/NAME.", "URL"
        ),
    ] = None
    database_password_file: Annotated[
        Path | None,
        _store("DATABASE_PASSWORD_FILE", "A file with the database user's password.", "FILE"),
    ] = None

    def place(self) -> Path | str:
        from palletwise.runtime.errors import invalid

        if self.data_dir and self.database:
            raise invalid("--database", "give this or --data-dir, not both")
        return self.database or self.data_dir or Path("palletwise-data")

    def password(self) -> str | None:
        from palletwise.runtime.credentials import read_secret

        file = self.database_password_file
        return read_secret(file, "--database-password-file") if file else None


@dataclass
class Guard:
    tls_cert: Annotated[Path | None, _access("TLS_CERT", "The server's certificate chain.")] = None
    tls_key: Annotated[Path | None, _access("TLS_KEY", "The private key of that certificate.")] = (
        None
    )
    tls_client_ca: Annotated[
        Path | None,
        _access("TLS_CLIENT_CA", "Require a client certificate that this authority has signed."),
    ] = None
    tokens_file: Annotated[
        Path | None,
        _access(
            "TOKENS_FILE",
            "Require a token. "
            "Each line of this file has the word full or read-only, and then a token.",
        ),
    ] = None
    insecure: Annotated[
        bool,
        setting(
            "INSECURE",
            "Let other machines connect without TLS, or without a token or certificate.",
            "--insecure",
            group=ACCESS,
        ),
    ] = False

    def access(self) -> Access:
        from palletwise.runtime.access import Access

        tokens = os.environ.get("PALLETWISE_TOKENS")  # no flag: others can read a command line
        files = self.tls_cert, self.tls_key, self.tls_client_ca, self.tokens_file
        return Access(*files, tokens, self.insecure)
