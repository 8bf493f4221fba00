"""Whose certificates are trusted. A faulty setting stops no message that can go without it."""

import os
import ssl
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from drivers.connection import cause_of

_HASHED_NAME = f"{'[0-9a-f]' * 8}.[0-9]*"  # OpenSSL looks at no other file in a folder.


def authorities() -> ssl.SSLContext:
    """The system's, or those that SSL_CERT_FILE and SSL_CERT_DIR name, as they are now."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # The receiver's own will do.
    context.load_default_certs()
    with suppress(OSError):  # `trust_faults` tells of it.
        _log_keys(context)
    return context


def trust_faults() -> Iterator[str]:
    """The settings that are being passed over."""
    yield from authority_faults()
    try:
        _log_keys(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
    except OSError as error:
        yield f"SSLKEYLOGFILE: {error.filename}: cannot be written: {cause_of(error)}"


def authority_faults() -> Iterator[str]:
    """OpenSSL keeps silent about these."""
    if file := os.environ.get("SSL_CERT_FILE"):
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(file)
        except ssl.SSLError:
            yield f"SSL_CERT_FILE: {file}: is not a file of certificates in PEM"
        except OSError as error:
            yield f"SSL_CERT_FILE: {file}: cannot be read: {cause_of(error)}"
    for folder in filter(None, os.environ.get("SSL_CERT_DIR", "").split(os.pathsep)):
        try:
            if not any(path.match(_HASHED_NAME) for path in Path(folder).iterdir()):
                yield f"SSL_CERT_DIR: {folder}: has no index; run `openssl rehash` on it"
        except OSError as error:
            yield f"SSL_CERT_DIR: {folder}: cannot be read: {cause_of(error)}"


def _log_keys(context: ssl.SSLContext) -> None:
    if file := os.environ.get("SSLKEYLOGFILE"):
        context.keylog_filename = file
