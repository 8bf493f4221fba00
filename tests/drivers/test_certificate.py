"""Reading certificates as PLCs write them, and making ours with their addresses."""

import os
import shutil
import ssl
from argparse import Namespace
from contextlib import suppress
from ipaddress import ip_address

import pytest
from cryptography import x509

from controller.cli import certs as command
from controller.errors import InputError
from drivers.certificate import end_certificates, first_certificate
from drivers.clock import Clock
from drivers.credentials import SCADA, SUPERVISOR, Party, load_identity, read_certificate
from drivers.opcua.certificates import make_party
from tests.drivers.odd_certificates import chain, lenient


def run(folder, **options):
    defaults = {"simulator": False, "scada": True, "days": 365, "address": [], "renew": []}
    command.main(Namespace(folder=folder, **(defaults | options)))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certs")
    run(folder, address=["Gateway.Example.com", "192.0.2.10", "[2001:db8::0:1]"], days=36_500)
    return Party(folder, SCADA)


@pytest.fixture
def party(original, tmp_path):
    return Party(shutil.copytree(original.folder, tmp_path / "certs"), SCADA)


def pem(*certificates):
    return "Bag Attributes\r\n".join(map(ssl.DER_cert_to_PEM_cert, certificates)).encode()


def test_ours_has_the_addresses_and_reads_as_cryptography_reads_it(original):
    ours = read_certificate(original.certificate)
    theirs = x509.load_der_x509_certificate(ours.der)
    names = theirs.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert names.get_values_for_type(x509.DNSName)[-1] == "gateway.example.com"
    assert names.get_values_for_type(x509.IPAddress)[1:] == [
        ip_address("192.0.2.10"),
        ip_address("2001:db8::1"),
    ]
    assert {*ours.uris, *ours.addresses} == {str(name.value) for name in names}
    assert ours.valid_from == theirs.not_valid_before_utc
    assert ours.valid_until == theirs.not_valid_after_utc  # After 2049 it has another form.
    assert ours.public_key() == theirs.public_key()


def test_a_lenient_encoding_is_read_and_keeps_its_bytes(original):
    der = lenient(original)
    with pytest.raises(ValueError, match="EncodedDefault"):
        _ = x509.load_der_x509_certificate(der).extensions
    certificate = first_certificate(der)
    assert (certificate.der, "192.0.2.10" in certificate.addresses) == (der, True)


def test_of_a_chain_only_the_end_counts_in_any_form_and_order(original):
    leaf, root = chain(original)
    for content in (leaf + root, root + leaf + b"\r\n", pem(leaf, root), pem(root, leaf)):
        assert [certificate.der for certificate in end_certificates(content)] == [leaf]
    other = original.certificate.read_bytes()
    assert [certificate.der for certificate in end_certificates(pem(leaf, other))] == [leaf, other]


def test_damage_raises_nothing_but_a_value_error(original):
    der = original.certificate.read_bytes()
    for place in range(len(der)):
        with pytest.raises(ValueError):  # noqa: PT011
            end_certificates(der[:place])
        for byte in (b"\0", b"\xff"):
            with suppress(ValueError):
                end_certificates(der[:place] + byte + der[place + 1 :])[0].public_key()


def test_a_renewal_keeps_the_key_and_the_names_and_leaves_the_others_alone(party, monkeypatch):
    supervisor = Party(party.folder, SUPERVISOR).certificate
    old, untouched = read_certificate(party.certificate), supervisor.read_bytes()
    monkeypatch.setattr("socket.gethostname", lambda: "renamed")
    run(party.folder, scada=False, renew=[SCADA], address=["192.0.2.11"])
    new = load_identity(party).certificate
    assert (new.uris, new.public_key()) == (old.uris, old.public_key())
    assert set(new.addresses) == {*old.addresses, "renamed", "192.0.2.11"}
    assert [read_certificate(path) for path in party.folder.glob("scada.der.*.old")] == [old]
    assert supervisor.read_bytes() == untouched


def test_a_renewal_under_a_strict_umask_leaves_it_readable_by_the_service(party):
    umask = os.umask(0o077)
    try:
        make_party(party, 30, Clock(), renew=True)
    finally:
        os.umask(umask)
    assert party.certificate.stat().st_mode & 0o777 == 0o644


def test_a_certificate_that_was_moved_away_passes_on_its_addresses(party):
    old = read_certificate(party.certificate.rename(party.folder / "scada.der.old"))
    (party.folder / "scada.der.damaged").write_text("no")
    run(party.folder)
    new = read_certificate(party.certificate)
    assert (new != old, new.addresses) == (True, old.addresses)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"address": ["192.0.2.11"]}, r"scada\.der: exists, without 192.0.2.11; add --renew scada"),
        ({"address": ["192.0.2.300"]}, "--address: '192.0.2.300' is neither"),
        ({"address": ["plc:4840"]}, "is neither a host name nor"),
        ({"address": [""]}, "is neither a host name nor"),
        ({"renew": [SCADA]}, "an authority issued it"),
    ],
)
def test_what_cannot_be_done_is_refused_and_changes_nothing(party, options, cause):
    party.certificate.write_bytes(content := pem(*chain(party)))
    with pytest.raises(InputError, match=cause):
        run(party.folder, **options)
    assert party.certificate.read_bytes() == content
