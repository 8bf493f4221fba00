"""Certificates as PLCs write them."""

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.serialization import Encoding

from drivers.credentials import read_key

CRITICAL_NAMES = bytes.fromhex("0603551d11 0101ff")
AUTHORITY = x509.Name.from_rfc4514_string("CN=Works authority")


def _reissued(party, key, issuer=None, subject=None, extensions=None):
    old = x509.load_der_x509_certificate(party.certificate.read_bytes())
    builder = x509.CertificateBuilder(
        issuer or old.issuer,
        subject or old.subject,
        old.public_key(),
        x509.random_serial_number(),
        old.not_valid_before_utc.replace(tzinfo=None),
        old.not_valid_after_utc.replace(tzinfo=None),
    )
    for value in extensions or [extension.value for extension in old.extensions]:
        builder = builder.add_extension(value, isinstance(value, x509.SubjectAlternativeName))
    return builder.sign(key, hashes.SHA256())


def lenient(party, issuer=None):
    """The party's certificate, rightly signed, with `critical=FALSE` spelt out."""
    key = read_key(party.key)
    strict = _reissued(party, key, issuer)
    body = strict.tbs_certificate_bytes.replace(CRITICAL_NAMES, CRITICAL_NAMES[:-1] + b"\0")
    der = strict.public_bytes(Encoding.DER).replace(strict.tbs_certificate_bytes, body)
    return der.replace(strict.signature, key.sign(body, PKCS1v15(), hashes.SHA256()))


def chain(party):
    """A lenient certificate, and its authority's. They share a key, as making one takes long."""
    key = read_key(party.key)
    extensions = [
        x509.BasicConstraints(True, None),
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
    ]
    root = _reissued(party, key, AUTHORITY, AUTHORITY, extensions)
    return [lenient(party, AUTHORITY), root.public_bytes(Encoding.DER)]
