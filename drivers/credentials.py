"""The folder of certificates, keys and passwords behind a secured link.

No message made here quotes a file's content, nor the error of a parser that has seen it.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import structlog
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from drivers.certificate import Certificate, end_certificates
from drivers.clock import Clock
from drivers.connection import cause_of
from drivers.link import Link, Login

SUPERVISOR = "supervisor"
SIMULATOR = "simulator"
SCADA = "scada"
"""The service's own server, for SCADA."""

_LARGEST_FILE = 65_536  # Bytes.
_MADE_BY_CERTS = "; see `boilerhouse certs --help`"
_NOTICE_S = 30 * 86_400  # Of a certificate's end.

_log = structlog.get_logger()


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
class Identity:
    certificate: Certificate
    key: RSAPrivateKey = field(repr=False, compare=False)

    @property
    def application_uri(self) -> str:
        return self.certificate.uris[0]


@dataclass(frozen=True)
class Credentials:
    """A client logs in as the login's user, and a server lets only that user in."""

    party: Party
    login: Login
    own: Identity | None
    password: str | None = field(repr=False)


class _TrustList(NamedTuple):
    certificates: list[tuple[Path, Certificate]]
    faults: list[str]
    """One for each file that could not be read, and so does not count."""


def load_credentials(login: Login, name: str) -> Credentials:
    party = Party(login.folder, name)
    own = load_identity(party) if _shows_certificate(login, name) else None
    return Credentials(party, login, own, _password(login) if login.user else None)


def load_identity(party: Party) -> Identity:
    certificate, key = read_certificate(party.certificate), read_key(_secret(party.key))
    if not certificate.uris:
        raise CredentialError(f"{party.certificate}: has no URI among its alternative names")
    if not certifies(certificate, key):
        raise CredentialError(f"{_secret(party.key)}: is not the key of {party.certificate}")
    return Identity(certificate, key)


def certifies(certificate: Certificate, key: RSAPrivateKey) -> bool:
    try:
        return certificate.public_key() == key.public_key()
    except ValueError:  # It has another kind of key.
        return False


def credential_faults(links: Mapping[str, Link], name: str = SUPERVISOR) -> list[str]:
    """One line for each file that the party of this name needs for the links, and cannot use."""
    logins = dict.fromkeys(link.login for link in links.values() if link.login)
    return list(dict.fromkeys(fault for login in logins for fault in login_faults(login, name)))


def login_faults(login: Login, name: str) -> list[str]:
    party, faults = Party(login.folder, name), []
    checks: list[Callable[[], object]] = []
    if _shows_certificate(login, name):
        checks += [partial(load_identity, party), partial(read_key, _secret(party.key))]
    if login.user:
        checks.append(partial(_password, login))
    if _checks_certificates(login, name):
        checks.append(partial(_trust_list, party))
    if checks[1:] and not os.access(login.folder, os.X_OK):
        checks = [partial(_list, login.folder)]  # One line says it all.
    for check in checks:
        try:
            check()
        except CredentialError as error:
            faults.append(str(error))
    return list(dict.fromkeys(faults))


def login_warnings(login: Login, name: str, now_s: float) -> Iterator[str]:
    """A line for each certificate of the party's that cannot be read, or is out of date soon."""
    party = Party(login.folder, name)
    if _shows_certificate(login, name):
        yield from file_warnings(party.certificate, now_s)
    if _checks_certificates(login, name):
        try:
            trusted = _trust_list(party)
        except CredentialError as error:
            yield str(error)
        else:
            yield from trusted.faults
            for path, certificate in trusted.certificates:
                yield from _date_warnings(path, certificate, now_s)


def file_warnings(path: Path, now_s: float) -> list[str]:
    """As `login_warnings`, for one certificate's file."""
    try:
        return _date_warnings(path, _read_certificates(path, hint="")[0], now_s)
    except CredentialError as error:
        return [str(error)]


def check_trust(certificate: Certificate, party: Party, whose: str) -> None:
    """Only a copy in the party's trust list counts, and it is looked for afresh each time."""
    trusted = _trust_list(party)
    for fault in trusted.faults:
        _log_once(fault)
    if all(certificate != copy for _, copy in trusted.certificates):
        cause = (
            f"{whose} certificate (SHA-1 {certificate.thumbprint}) is not trusted: "
            f"it is not in {party.trusts}"
        )
        raise CredentialError("; ".join([cause, *trusted.faults]))
    check_dates(certificate, whose)


def check_dates(certificate: Certificate, whose: str) -> None:
    if fault := _date_fault(certificate, Clock().now_s()):
        raise CredentialError(f"{whose} certificate {fault}")


def read_certificate(path: Path) -> Certificate:
    """The end of the chain, where the file holds one."""
    return _read_certificates(path)[0]


def read_key(path: Path) -> RSAPrivateKey:
    try:
        key = serialization.load_pem_private_key(_read(path), password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise CredentialError(f"{path}: is not a private key in PEM with no passphrase") from None
    if not isinstance(key, RSAPrivateKey) or not 2048 <= key.key_size <= 4096:
        raise CredentialError(f"{path}: is not an RSA key of 2048 to 4096 bits")
    return key


def _shows_certificate(login: Login, name: str) -> bool:
    """Without an encrypted channel only a server does, for the password to be encrypted with."""
    return login.encrypted or (name != SUPERVISOR and not login.exposes_password)


def _checks_certificates(login: Login, name: str) -> bool:
    return login.encrypted or (name == SUPERVISOR and not login.exposes_password)


def _date_fault(certificate: Certificate, now_s: float) -> str:
    if now_s > certificate.valid_until.timestamp():
        return f"expired on {certificate.valid_until:%Y-%m-%d}"
    if now_s < certificate.valid_from.timestamp():
        return f"is not valid before {certificate.valid_from:%Y-%m-%d %H:%M %Z}"
    return ""


def _date_warnings(path: Path, certificate: Certificate, now_s: float) -> list[str]:
    """They count no days, since an alarm whose cause changes is raised anew."""
    if fault := _date_fault(certificate, now_s):
        return [f"{path}: {fault}"]
    soon = now_s + _NOTICE_S >= certificate.valid_until.timestamp()
    return [f"{path}: expires on {certificate.valid_until:%Y-%m-%d}"] if soon else []


def _read_certificates(path: Path, hint: str = _MADE_BY_CERTS) -> list[Certificate]:
    try:
        return end_certificates(_read(path, hint))
    except ValueError:
        raise CredentialError(f"{path}: is not a certificate in DER or PEM") from None


def _trust_list(party: Party) -> _TrustList:
    trusted = _TrustList([], [])
    for path in _list(party.trusts):
        try:
            if not path.name.startswith("."):
                trusted.certificates.extend((path, c) for c in _read_certificates(path, hint=""))
        except CredentialError as error:
            trusted.faults.append(str(error))
    if not trusted.certificates:
        cause = f"{party.trusts}: holds no certificate, so nobody is trusted"
        raise CredentialError("; ".join([cause, *trusted.faults]))
    return trusted


@lru_cache
def _log_once(fault: str) -> None:
    """A trust list is read at every attempt to connect."""
    _log.warning("file in a trust list skipped", cause=fault)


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
