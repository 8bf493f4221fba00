"""Proxies that lead to loopback whatever is asked of them, and certificates to go with them."""

import base64
import select
import socket
import socketserver
import ssl
import threading
from contextlib import suppress
from datetime import UTC, datetime
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.controller.northbound.webhook.rig import serving


def make_tls(path, names, last_year=2200):
    """A server's context. Its certificate is its own authority, and is left at `path`."""
    key, subject = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=a")
    first, last = (datetime(year, 1, 1, tzinfo=UTC) for year in (2000, last_year))
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, first, last)
    alternatives = x509.SubjectAlternativeName([x509.DNSName(name) for name in names])
    certificate = builder.add_extension(alternatives, critical=False).sign(key, hashes.SHA256())
    pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    path.write_bytes(certificate.public_bytes(pem))
    path.with_suffix(".key").write_bytes(key.private_bytes(pem, form, serialization.NoEncryption()))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path, path.with_suffix(".key"))
    return context


class _Proxy(socketserver.ThreadingTCPServer):
    def __init__(self, scheme, login, tls):
        super().__init__(("127.0.0.1", 0), _Socks if scheme.startswith("socks") else _Http)
        self.login, self.asked_for, self.closing = login, [], threading.Event()
        self.port = self.server_address[1]
        if scheme == "https":
            self.socket = tls.wrap_socket(self.socket, server_side=True)


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError):  # Either end may hang up.
            self.greet(self.request)

    def relay(self, host, port, first=b""):
        self.server.asked_for.append(host)
        with socket.create_connection(("127.0.0.1", port)) as far:
            far.sendall(first)
            other = {self.request: far, far: self.request}
            while not self.server.closing.is_set():
                for end in select.select(list(other), [], [], 0.05)[0]:
                    if not (data := end.recv(65_536)):
                        return
                    other[end].sendall(data)


class _Http(_Relay):
    def greet(self, near):
        if not (request := near.recv(65_536)).endswith(b"\r\n\r\n") and b"POST" not in request:
            return near.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
        method, address, _ = request.split(b" ", 2)
        login = self.server.login
        if login and b"Basic " + base64.b64encode(":".join(login).encode()) not in request:
            return near.sendall(b"HTTP/1.1 407 Not for s3cret\r\nContent-Length: 0\r\n\r\n")
        if method == b"CONNECT":
            near.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            address, request = b"//" + address, b""
        url = urlsplit(address.decode())
        return self.relay(url.hostname, url.port, request)


class _Socks(_Relay):
    """RFC 1928 and 1929."""

    def greet(self, near):
        method = 2 if self.server.login else 0
        if method not in near.recv(999)[2:]:
            return near.sendall(b"\5\xff")
        near.sendall(bytes([5, method]))
        if self.server.login:
            fields = (part.encode() for part in self.server.login)
            if near.recv(999) != b"\1" + b"".join(bytes([len(part)]) + part for part in fields):
                return near.sendall(b"\1\1")
            near.sendall(b"\1\0")
        request = near.recv(999)
        near.sendall(b"\5\0\0\1\0\0\0\0\0\0")
        return self.relay(request[5:-2].decode(), int.from_bytes(request[-2:]))


def proxy(scheme, login=None, tls=None):
    return serving(_Proxy(scheme, login, tls))
