"""The folder of certificates, keys and passwords behind a secured link.

No message made here quotes a file's content, nor the error of a parser that has seen it.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from drivers.clock import Clock
from drivers.connection import cause_of
from drivers.link import Link, Login

SUPERVISOR = "supervisor"
SIMULATOR = "simulator"
SCADA = "scada"
"""The service's own server, for SCADA."""

_LARGEST_FILE = 65_536  # Bytes.
_MADE_BY_CERTS = "; see `boilerhouse certs --help`"


class CredentialError(Exception):
    """A file is missing or unfit, or a certificate is not to be trusted. One line says why."""


class Party(NamedTuple):
    """The files of one end of a connection."""

    folder: Path
    name: str

    @property
    def certificate(self) -> Path:
        return self.folder / f"{self.name}.der"

    @property
    def key(self) -> Path:
        return self.folder / f"{self.name}.key"

    @property
    def trusts(self) -> Path:
        return self.folder / f"{self.name}-trusts"


@dataclass(frozen=True)
class Credentials:
    """A client logs in as `user`, and a server lets only that user in."""

    party: Party
    certificate: x509.Certificate
    user: str
    key: RSAPrivateKey = field(repr=False, compare=False)
    password: str = field(repr=False)

    @property
    def application_uri(self) -> str:
        return _uris(self.certificate)[0]


def load_credentials(login: Login, name: str) -> Credentials:
    party = Party(login.folder, name)
    certificate, key = _own_certificate(party), read_key(_secret(party.key))
    if certificate.public_key() != key.public_key():
        raise CredentialError(f"{_secret(party.key)}: is not the key of {party.certificate}")
    return Credentials(party, certificate, login.user, key, _password(login))


def credential_faults(links: Mapping[str, Link], name: str = SUPERVISOR) -> list[str]:
    """One line for each file that the party of this name needs for the links, and cannot use."""
    logins = dict.fromkeys(link.login for link in links.values() if link.login)
    return list(dict.fromkeys(fault for login in logins for fault in login_faults(login, name)))


def login_faults(login: Login, name: str) -> list[str]:
    party, faults = Party(login.folder, name), []
    checks: list[Callable[[], object]] = [
        partial(load_credentials, login, name),
        partial(read_key, _secret(party.key)),
        partial(_password, login),
        partial(_trusted, party),
    ]
    for check in checks if os.access(login.folder, os.X_OK) else [partial(_list, login.folder)]:
        try:
            check()
        except CredentialError as error:
            faults.append(str(error))
    return list(dict.fromkeys(faults))


def check_trust(certificate: x509.Certificate, party: Party, whose: str) -> None:
    """Only a copy in the party's trust list counts, and it is looked for afresh each time."""
    if certificate not in _trusted(party):
        raise CredentialError(
            f"{whose} certificate (SHA-1 {thumbprint(certificate)}) is not trusted: "
            f"it is not in {party.trusts}"
        )
    check_dates(certificate, whose)


def check_dates(certificate: x509.Certificate, whose: str) -> None:
    first, last = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    now_s = Clock().now_s()
    if now_s > last.timestamp():
        raise CredentialError(f"{whose} certificate expired on {last:%Y-%m-%d}")
    if now_s < first.timestamp():
        raise CredentialError(f"{whose} certificate is not valid before {first:%Y-%m-%d %H:%M} UTC")


def thumbprint(certificate: x509.Certificate) -> str:
    """The name by which OPC UA tools show a certificate. Trust never rests on it."""
    return certificate.fingerprint(hashes.SHA1()).hex()


def read_certificate(path: Path) -> x509.Certificate:
    data = _read(path)
    load = (
        x509.load_pem_x509_certificate if b"-----BEGIN" in data else x509.load_der_x509_certificate
    )
    try:
        return load(data)
    except (ValueError, x509.InvalidVersion):
        raise CredentialError(f"{path}: is not a certificate in DER or PEM") from None


def read_key(path: Path) -> RSAPrivateKey:
    try:
        key = serialization.load_pem_private_key(_read(path), password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise CredentialError(f"{path}: is not a private key in PEM with no passphrase") from None
    if not isinstance(key, RSAPrivateKey) or not 2048 <= key.key_size <= 4096:
        raise CredentialError(f"{path}: is not an RSA key of 2048 to 4096 bits")
    return key


def _own_certificate(party: Party) -> x509.Certificate:
    certificate = read_certificate(party.certificate)
    if not _uris(certificate):
        raise CredentialError(f"{party.certificate}: has no URI among its alternative names")
    return certificate


def _uris(certificate: x509.Certificate) -> list[str]:
    return [
        uri
        for extension in certificate.extensions
        if isinstance(extension.value, x509.SubjectAlternativeName)
        for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier)
    ]


def _trusted(party: Party) -> list[x509.Certificate]:
    paths = [path for path in _list(party.trusts) if not path.name.startswith(".")]
    if not paths:
        raise CredentialError(f"{party.trusts}: holds no certificate, so nobody is trusted")
    return [read_certificate(path) for path in paths]


def _password(login: Login) -> str:
    return read_secret(login.password_file, "the password", _MADE_BY_CERTS)


def read_secret(path: Path, what: str, hint: str = "") -> str:
    """A file's one line. `hint` follows the error for a file that is missing."""
    path = _secret(path)
    try:
        lines = _read(path, hint).decode("utf-8-sig").splitlines()
    except UnicodeDecodeError:
        raise CredentialError(f"{path}: is not UTF-8 text") from None
    if not lines or not lines[0] or any(lines[1:]):
        raise CredentialError(f"{path}: must hold {what}, on one line")
    return lines[0]


def _secret(path: Path) -> Path:
    """A systemd credential of the same name takes the file's place."""
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    if folder and os.path.lexists(credential := Path(folder, path.name)):
        return credential
    return path


def _list(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise _unreadable(folder, error, _MADE_BY_CERTS) from error


def _read(path: Path, hint: str = _MADE_BY_CERTS) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LARGEST_FILE)
    except OSError as error:
        raise _unreadable(path, error, hint) from error


def _unreadable(path: Path, error: OSError, hint: str) -> CredentialError:
    hint = hint if isinstance(error, FileNotFoundError) else ""
    return CredentialError(f"{path}: cannot be read: {cause_of(error)}{hint}")
