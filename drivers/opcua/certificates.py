"""Making the files of a folder of credentials. No file that exists is ever changed."""

import ipaddress
import os
import secrets
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from drivers.clock import Clock
from drivers.credentials import CredentialError, Party, read_certificate, read_key, thumbprint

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


def make_party(party: Party, days: float, clock: Clock) -> list[Path]:
    """Make what the party lacks, and return those files. A key that exists is certified anew."""
    for folder in (party.folder, party.trusts):  # Whoever can write here decides who is trusted.
        folder.mkdir(mode=0o755, parents=True, exist_ok=True)
    if party.certificate.exists():
        if not party.key.exists():
            raise CredentialError(f"{party.certificate}: has no key; move it away to make both")
        return []
    made = [] if party.key.exists() else _create(party.key, _new_key(), _PRIVATE)
    now = datetime.fromtimestamp(clock.now_s(), UTC)
    certificate = _self_signed(party.name, read_key(party.key), now, timedelta(days))
    return made + _create(party.certificate, _der(certificate), _PUBLIC)


def make_password(path: Path) -> list[Path]:
    return [] if path.exists() else _create(path, f"{secrets.token_hex(16)}\n".encode(), _PRIVATE)


def make_trust(party: Party, other: Party) -> list[Path]:
    """Put the other's certificate on the party's trust list."""
    certificate = read_certificate(other.certificate)
    path = party.trusts / f"{other.name}-{thumbprint(certificate)[:8]}.der"
    return [] if path.exists() else _create(path, _der(certificate), _PUBLIC)


def _create(path: Path, content: bytes, mode: int) -> list[Path]:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        file.write(content)
    return [path]


def _new_key() -> bytes:
    return rsa.generate_private_key(65537, _KEY_BITS).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def _der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def _self_signed(
    name: str, key: rsa.RSAPrivateKey, now: datetime, lifetime: timedelta
) -> x509.Certificate:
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
        .add_extension(_alternative_names(name), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(_USES, critical=True)
        .add_extension(_ROLES, critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
    )


def _alternative_names(name: str) -> x509.SubjectAlternativeName:
    host = socket.gethostname().encode("idna").decode()
    return x509.SubjectAlternativeName(
        [
            x509.UniformResourceIdentifier(f"urn:{host}:boilerhouse:{name}"),
            *map(x509.DNSName, dict.fromkeys([host, "localhost"])),
            x509.IPAddress(ipaddress.ip_address("127.0.0.1")),
        ]
    )
