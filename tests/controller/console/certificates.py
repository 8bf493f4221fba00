"""A gateway's own certificate."""

from datetime import UTC, datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

KEYS = {"certificate": "console.pem", "key": "console.key"}


def make_certificate(folder, name="localhost", last_year=2120):
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    since, until = (datetime(year, 1, 1, tzinfo=UTC) for year in (2020, last_year))
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), 1, since, until)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    plain = (serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / KEYS["key"]).write_bytes(key.private_bytes(pem, *plain))
    (path := folder / KEYS["certificate"]).write_bytes(certificate.public_bytes(pem))
    return path
