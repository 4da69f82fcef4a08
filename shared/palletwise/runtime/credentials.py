"""Secrets and certificates from files, for servers and clients. No message quotes their content."""

import codecs
import ipaddress
import re
import ssl
from pathlib import Path

from palletwise.runtime.errors import invalid

TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]+")  # the characters of RFC 6750


def read_file(path: Path, flag: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise invalid(flag, f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path, flag: str) -> str:
    """UTF-8, or the UTF-16 that Windows PowerShell writes."""
    content = read_file(path, flag)
    utf_16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if utf_16 else "utf-8-sig", "replace")


def read_secret(path: Path, flag: str) -> str:
    """A file's one line."""
    secret = read_text(path, flag).strip("\r\n")
    if not secret or not secret.isprintable():
        raise invalid(flag, f"the file {path} must hold one line of text, and nothing else")
    return secret


def read_certificates(path: Path, flag: str) -> bytes:
    content = read_file(path, flag)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError:
        raise invalid(flag, f"{path} holds no PEM certificate") from None
    return content


def read_key_pair(cert: Path, key: Path, flag: str) -> tuple[bytes, bytes]:
    """The key and its certificate. They are tried out, as gRPC does not say what is wrong."""
    pair = read_file(key, flag.replace("cert", "key")), read_file(cert, flag)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key, password="")
    except OSError:
        message = f"{cert} and {key} are not a PEM certificate and its key, without a password"
        raise invalid(flag, message) from None
    return pair


def is_loopback(host: str) -> bool:
    """Of the names only localhost counts: what another resolves to can change."""
    try:
        return host == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False
