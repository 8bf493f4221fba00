"""Making the files of a folder of credentials. What a file held is never lost."""

import ipaddress
import os
import re
import secrets
import socket
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from drivers.certificate import Certificate
from drivers.clock import Clock
from drivers.credentials import CredentialError, Party, read_certificate, read_key

_KEY_BITS = 2048  # The one size that every current policy, and so every PLC, takes.
_PRIVATE, _PUBLIC = 0o600, 0o644
_SKEW = timedelta(days=1)  # A PLC's clock is seldom right.

# What OPC UA asks of a self-signed application certificate.
_USES = x509.KeyUsage(
    digital_signature=True,
    content_commitment=True,
    key_encipherment=True,
    data_encipherment=True,
    key_agreement=False,
    key_cert_sign=True,
    crl_sign=False,
    encipher_only=False,
    decipher_only=False,
)
_ROLES = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])


def make_party(
    party: Party, days: float, clock: Clock, addresses: Sequence[str] = (), renew: bool = False
) -> list[Path]:
    """Make what the party lacks, and return those files. A key that exists is certified anew.

    A new certificate has the `addresses`, and all the names of the one that it follows.
    """
    for folder in (party.folder, party.trusts):  # Whoever can write here decides who is trusted.
        folder.mkdir(mode=0o755, parents=True, exist_ok=True)
    if exists := party.certificate.exists():
        if not party.key.exists():
            raise CredentialError(f"{party.certificate}: has no key; move it away to make both")
        if not renew:
            return []
    former = read_certificate(party.certificate) if exists else _moved_away(party)
    if exists and former and not former.is_self_issued:
        raise CredentialError(f"{party.certificate}: an authority issued it, and must renew it")
    made = [] if party.key.exists() else _create(party.key, _new_key(), _PRIVATE)
    now = datetime.fromtimestamp(clock.now_s(), UTC)
    names = _alternative_names(party.name, former, addresses)
    der = _self_signed(party.name, names, read_key(party.key), now, timedelta(days))
    if exists and former:
        return _replace(party.certificate, der, f".{former.thumbprint[:8]}.old")
    return made + _create(party.certificate, der, _PUBLIC)


def address_of(text: str) -> str:
    """A host name or an IP address, as a certificate spells it. Raises `ValueError`."""
    with suppress(ValueError):
        return str(ipaddress.ip_address(ipaddress.ip_address(text.strip("[]")).packed))
    with suppress(UnicodeError):
        name = text.encode("idna").decode().lower().removesuffix(".")
        if re.fullmatch(r"([\w-]+\.)*(?!\d+$)[\w-]+", name):
            return name
    raise ValueError(f"{text!r} is neither a host name nor an IP address")


def make_password(path: Path) -> list[Path]:
    return [] if path.exists() else _create(path, f"{secrets.token_hex(16)}\n".encode(), _PRIVATE)


def make_trust(party: Party, other: Party) -> list[Path]:
    """Put the other's certificate on the party's trust list."""
    certificate = read_certificate(other.certificate)
    path = party.trusts / f"{other.name}-{certificate.thumbprint[:8]}.der"
    return [] if path.exists() else _create(path, certificate.der, _PUBLIC)


def _create(path: Path, content: bytes, mode: int) -> list[Path]:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        file.write(content)
    return [path]


def _replace(path: Path, content: bytes, suffix: str) -> list[Path]:
    """In one step, as a service may be reading it. The old content stays, with this suffix."""
    old, new = path.with_name(path.name + suffix), path.with_name(f".{path.name}.new")
    made = [] if old.exists() else _create(old, path.read_bytes(), _PUBLIC)
    new.unlink(missing_ok=True)
    _create(new, content, _PUBLIC)
    new.chmod(_PUBLIC)  # Under root's strict umask, the service could no longer read it.
    new.replace(path)
    return [*made, path]


def _moved_away(party: Party) -> Certificate | None:
    """The newest of those like `supervisor.der.old`."""
    paths = [path for path in party.folder.glob(f"{party.certificate.name}?*") if path.is_file()]
    for path in sorted(paths, key=lambda path: path.stat().st_mtime_ns, reverse=True):
        with suppress(CredentialError):  # One that was put aside as damaged has no names to keep.
            return read_certificate(path)
    return None


def _new_key() -> bytes:
    return rsa.generate_private_key(65537, _KEY_BITS).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def _self_signed(
    name: str,
    names: x509.SubjectAlternativeName,
    key: rsa.RSAPrivateKey,
    now: datetime,
    lifetime: timedelta,
) -> bytes:
    public = key.public_key()
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"Boilerhouse {name}"),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "Boilerhouse"),
        ]
    )
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(public)
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - _SKEW)
        .not_valid_after(now + lifetime)
        .add_extension(names, critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(_USES, critical=True)
        .add_extension(_ROLES, critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
        .public_bytes(serialization.Encoding.DER)
    )


def _alternative_names(
    name: str, former: Certificate | None, addresses: Sequence[str]
) -> x509.SubjectAlternativeName:
    host = socket.gethostname().encode("idna").decode()
    uri = former.uris[0] if former and former.uris else f"urn:{host}:boilerhouse:{name}"
    kept = former.addresses if former else ()
    every = dict.fromkeys([host, "localhost", "127.0.0.1", *kept, *addresses])
    return x509.SubjectAlternativeName([x509.UniformResourceIdentifier(uri), *map(_name, every)])


def _name(address: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(address))
    except ValueError:
        return x509.DNSName(address.encode("idna").decode())
