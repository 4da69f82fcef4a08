"""A real MQTT broker on loopback, in a temporary folder."""

import getpass
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from benchmarks.postgres import free_port

START_S = 60


def program() -> str | None:
    """Debian keeps it off a plain user's PATH."""
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


class Mosquitto:
    def __init__(self, folder: Path, port: int, settings: list[str]) -> None:
        self.port, self.url = port, f"mqtt://127.0.0.1:{port}"
        self._file = folder / "mosquitto.conf"
        # As root it would change to a user that cannot read the folder.
        usual = f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {port} 127.0.0.1"
        self._file.write_text("\n".join([*usual, *settings, ""]))
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        self._process = subprocess.Popen([program(), "-c", self._file], stderr=subprocess.DEVNULL)
        deadline = time.monotonic() + START_S
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return
            time.sleep(0.02)
        raise RuntimeError("mosquitto did not start")

    def reload(self) -> None:
        """It reads its passwords again, a moment later."""
        if self._process:
            self._process.send_signal(signal.SIGHUP)

    def kill(self) -> None:
        """It keeps nothing, not even retained messages."""
        if self._process:
            self._process.kill()
            self._process.wait()


@contextmanager
def mosquitto(*settings: str, port: int | None = None) -> Iterator[Mosquitto]:
    """`settings` are lines of its file. Without any, it lets everyone in."""
    with tempfile.TemporaryDirectory() as folder:
        lines = list(settings) or ["allow_anonymous true"]
        broker = Mosquitto(Path(folder), port or free_port(), lines)
        try:
            broker.start()
            yield broker
        finally:
            broker.kill()
