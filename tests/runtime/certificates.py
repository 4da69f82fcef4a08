"""An authority and its certificates, made with the openssl command."""

import shutil
import subprocess

import pytest


class Authority:
    def __init__(self, folder, name):
        if not shutil.which("openssl"):
            pytest.skip("openssl is not installed")
        self._folder = folder
        self.cert, self._key = self._make(name)

    def issue(self, name):
        """The files of a certificate and its key, good for this machine."""
        return self._make(
            name,
            *("-CA", self.cert, "-CAkey", self._key),
            *("-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"),
            *("-addext", "basicConstraints=CA:FALSE"),
        )

    def _make(self, name, *more):
        cert, key = self._folder / f"{name}.crt", self._folder / f"{name}.key"
        words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 2"
        files = "-subj", f"/CN={name}", "-out", cert, "-keyout", key
        subprocess.run([*words.split(), *files, *more], check=True, capture_output=True)
        return cert, key
