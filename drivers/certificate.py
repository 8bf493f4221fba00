"""Reading X.509 certificates as PLCs write them: alone or in a chain, in DER or PEM.

`cryptography` refuses a whole certificate for one lapse from strict DER, such as a `critical=FALSE`
that is spelt out. Nor may the lapse be mended, as trust, thumbprints and the handshake's signatures
all rest on the exact bytes. So the bytes are kept, and only the few fields that we use are read.
"""

import base64
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from ipaddress import ip_address
from typing import NamedTuple

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey
from cryptography.hazmat.primitives.serialization import load_der_public_key

_PEM = re.compile(rb"-----BEGIN (?:X509 )?CERTIFICATE-----([^-]*)-----END")
_SEQUENCE, _UTC_TIME, _VERSION, _EXTENSIONS = 0x30, 0x17, 0xA0, 0xA3
_DNS_NAME, _URI, _IP_ADDRESS = 0x82, 0x86, 0x87
_ALTERNATIVE_NAMES = bytes([0x55, 0x1D, 0x11])  # 2.5.29.17


@dataclass(frozen=True)
class Certificate:
    """Two are equal only if their bytes are."""

    der: bytes = field(repr=False)
    issuer: bytes = field(repr=False)
    subject: bytes = field(repr=False)
    key_info: bytes = field(repr=False)
    valid_from: datetime
    valid_until: datetime
    uris: tuple[str, ...]
    addresses: tuple[str, ...]
    """Its host names and IP addresses."""

    @property
    def thumbprint(self) -> str:
        """The name by which OPC UA tools show it. Trust never rests on this."""
        return hashlib.sha1(self.der, usedforsecurity=False).hexdigest()

    @property
    def is_self_issued(self) -> bool:
        return self.issuer == self.subject

    # These two are all that asyncua asks of a certificate of `cryptography`'s.

    def public_bytes(self, _: object) -> bytes:
        return self.der

    def public_key(self) -> RSAPublicKey:
        try:
            key = load_der_public_key(self.key_info)
        except (ValueError, UnsupportedAlgorithm):
            key = None
        if not isinstance(key, RSAPublicKey):
            raise ValueError(f"the certificate (SHA-1 {self.thumbprint}) holds no RSA key")
        return key


def first_certificate(chain: bytes) -> Certificate:
    """That of the sender, in a chain of DER as OPC UA sends it. Raises `ValueError`."""
    return _certificate(next(_elements(chain), _Element(0, b"", b"")))


def end_certificates(content: bytes) -> list[Certificate]:
    """Those in a file that issued none of the others, so at least one. Raises `ValueError`."""
    if blocks := _PEM.findall(content):
        chain = [first_certificate(base64.b64decode(block)) for block in blocks]
    else:
        chain = [first_certificate(content)]
        # Some exports end in a line break or in padding.
        while (content := content[len(chain[-1].der) :]).strip(b"\0\r\n "):
            chain.append(first_certificate(content))
    issuers = {certificate.issuer for certificate in chain if not certificate.is_self_issued}
    return [certificate for certificate in chain if certificate.subject not in issuers] or chain[:1]


class _Element(NamedTuple):
    tag: int
    content: bytes
    whole: bytes


def _elements(data: bytes) -> Iterator[_Element]:
    """Each is a tag, a length and that many bytes. Above 127, a length first gives its own size."""
    while data:
        tag, length = data[:2]
        start = 2
        if length > 0x7F:
            start += length & 0x7F
            length = int.from_bytes(data[2:start])
        if (end := start + length) > len(data):
            raise ValueError("it is cut short")
        yield _Element(tag, data[start:end], data[:end])
        data = data[end:]


def _sequence(element: _Element) -> list[_Element]:
    if element.tag != _SEQUENCE:
        raise ValueError("it is not a certificate")
    return list(_elements(element.content))


def _certificate(element: _Element) -> Certificate:
    """By RFC 5280, 4.1. A wrong number of parts raises `ValueError` too, as they are unpacked."""
    body, _algorithm, _signature = _sequence(element)
    fields = [part for part in _sequence(body) if part.tag != _VERSION]
    _serial, _algorithm, issuer, validity, subject, key_info, *optional = fields
    valid_from, valid_until = map(_time, _sequence(validity))
    names = list(_alternative_names(optional))
    uris = [name.content.decode(errors="replace") for name in names if name.tag == _URI]
    hosts = [name.content.decode(errors="replace") for name in names if name.tag == _DNS_NAME]
    hosts += [
        str(ip_address(name.content))
        for name in names
        if name.tag == _IP_ADDRESS and len(name.content) in (4, 16)
    ]
    return Certificate(
        der=element.whole,
        issuer=issuer.content,
        subject=subject.content,
        key_info=key_info.whole,
        valid_from=valid_from,
        valid_until=valid_until,
        uris=tuple(uris),
        addresses=tuple(hosts),
    )


def _alternative_names(optional: list[_Element]) -> Iterator[_Element]:
    for part in optional:
        if part.tag == _EXTENSIONS:
            [extensions] = _elements(part.content)
            for identifier, *_critical, value in map(_sequence, _sequence(extensions)):
                if identifier.content == _ALTERNATIVE_NAMES:
                    [names] = _elements(value.content)
                    yield from _sequence(names)


def _time(element: _Element) -> datetime:
    text = element.content.decode("ascii")
    if element.tag == _UTC_TIME:
        text = ("19" if text >= "50" else "20") + text
    time = datetime.fromisoformat(f"{text[:8]}T{text[8:]}")
    return time if time.tzinfo else time.replace(tzinfo=UTC)
