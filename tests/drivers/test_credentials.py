"""The folder of credentials: making it, finding it, and what is said when it is unfit."""

import os
import shutil
import stat

import pytest

from controller.errors import InputError
from controller.plant.file.load import load_plant
from drivers.credentials import SIMULATOR, SUPERVISOR, credential_faults, load_credentials
from tests.plantsim.plant import make_certs, modbus_link, opcua_link, secured_link
from tests.support import PAPER_PLANT, boilerhouse

SECURED = PAPER_PLANT.read_text().replace('"none"', '"sign-and-encrypt"')


def links_to(folder):
    return {name: secured_link(4840, name, folder) for name in ("B1", "B2")}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_secrets_are_private_whatever_the_umask_and_are_not_printed(tmp_path, capsys):
    umask = os.umask(0)
    try:
        make_certs(tmp_path)
    finally:
        os.umask(umask)
    for name in ("supervisor.key", "simulator.key", "opcua.password"):
        assert stat.S_IMODE((tmp_path / name).stat().st_mode) == 0o600
    assert (tmp_path / "opcua.password").read_text().strip() not in capsys.readouterr().out
    for name in (SUPERVISOR, SIMULATOR):
        assert credential_faults(links_to(tmp_path), name) == []


def test_the_command_overwrites_nothing_and_certifies_a_kept_key_anew(certs):
    (certs / "supervisor.der").unlink()
    before = contents(certs)
    assert boilerhouse("certs", certs, "--simulator").returncode == 0
    assert before.items() < contents(certs).items()
    credentials = load_credentials(links_to(certs)["B1"].login, SUPERVISOR)
    certificate = credentials.own.certificate
    assert (certificate.valid_until - certificate.valid_from).days == 1827


def test_a_certificate_without_its_key_is_not_replaced(certs):
    (certs / "supervisor.key").unlink()
    with pytest.raises(InputError, match=r"supervisor\.der: has no key"):
        make_certs(certs)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("supervisor.der", None, "cannot be read: no such file"),
        ("supervisor.key", None, "cannot be read: no such file"),
        ("opcua.password", None, "cannot be read: no such file"),
        ("supervisor.der", b"hunter2", "is not a certificate"),
        ("supervisor.key", b"hunter2", "is not a private key"),
        ("opcua.password", b"", "must hold the password"),
        ("opcua.password", b"me\nhunter2\n", "must hold the password"),
        ("opcua.password", b"hunter2\xff", "is not UTF-8"),
    ],
)
def test_an_unfit_file_gets_one_line_that_does_not_quote_it(certs, name, content, cause):
    if content is None:
        (certs / name).unlink()
    else:
        (certs / name).write_bytes(content)
    [fault] = credential_faults(links_to(certs))
    assert fault.startswith(f"{certs / name}: {cause}")
    assert "hunter2" not in fault


def test_another_certificates_key_and_an_empty_trust_list_are_faults(certs):
    shutil.copy(certs / "simulator.key", certs / "supervisor.key")
    next((certs / "supervisor-trusts").iterdir()).unlink()
    key, trust = credential_faults(links_to(certs))
    assert "is not the key of" in key
    assert "holds no certificate" in trust


def test_links_without_security_need_no_files():
    assert credential_faults({"B1": opcua_link(4840, "B1"), "B2": modbus_link(502, 2)}) == []


def test_systemd_credentials_come_first_and_no_repr_shows_them(certs, tmp_path, monkeypatch):
    shutil.move(certs / "supervisor.key", tmp_path)
    (tmp_path / "opcua.password").write_bytes(b"\xef\xbb\xbfhunter2 \r\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    credentials = load_credentials(links_to(certs)["B1"].login, SUPERVISOR)
    assert credentials.password == "hunter2 "
    assert "hunter2" not in repr(credentials)


def test_the_folder_is_beside_the_plant_file_and_loading_does_not_need_it(tmp_path):
    (tmp_path / "plant.toml").write_text(SECURED)
    login = load_plant(tmp_path / "plant.toml").links["B1"].login
    assert login[:3] == (tmp_path / "certs", "boilerhouse", tmp_path / "certs" / "opcua.password")


def test_the_simulator_does_not_start_without_its_files(tmp_path):
    (tmp_path / "plant.toml").write_text(SECURED)
    result = boilerhouse("plantsim", tmp_path / "plant.toml")
    [line] = result.stderr.splitlines()
    assert result.returncode == 2
    assert line.startswith(f"{tmp_path / 'certs'}: cannot be read: no such file")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('"none"', "must have the same security"),
        ('"sign-and-encrypt", user = "other"', "must have the same security"),
        ('"sign-and-encrypt", password = "hunter2"', "link.password: unknown key"),
    ],
)
def test_a_link_that_differs_from_its_neighbours_or_holds_a_password_is_refused(
    tmp_path, keys, cause
):
    path = tmp_path / "plant.toml"
    path.write_text(
        SECURED.replace('"B2", security = "sign-and-encrypt"', f'"B2", security = {keys}')
    )
    with pytest.raises(InputError, match=rf"boiler 2 \(B2\): .*{cause}") as raised:
        load_plant(path)
    assert "hunter2" not in str(raised.value)
