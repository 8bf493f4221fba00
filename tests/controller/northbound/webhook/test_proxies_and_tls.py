"""The environment's settings of proxies and TLS, against mocks on loopback."""

import logging
import shutil

import httpx
import pytest
from structlog.testing import capture_logs

from controller.northbound.webhook.post import PostError
from controller.northbound.webhook.proxy import proxy_for
from tests.controller.northbound.webhook.proxies import make_tls, proxy
from tests.controller.northbound.webhook.rig import alarm, post_once, receiver, sender
from tests.processes import wait_until
from tests.support import free_port

HOST = "hook.example"
LOGIN = ("anna", "s3cret#@/:ü")
HASH_OF_ITS_SUBJECT = "20b69a40"  # By `openssl x509 -hash`.


@pytest.fixture
def tls(tmp_path, monkeypatch):
    """That of a server which is trusted."""
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "trusted.pem"))
    return make_tls(tmp_path / "trusted.pem", [HOST, "proxy.example"])


def cause_of_failure(**table):
    with pytest.raises(PostError) as failure:
        post_once(**table)
    return str(failure.value)


@pytest.mark.parametrize("secure", [False, True], ids=["to http", "to https"])
@pytest.mark.parametrize(
    ("variable", "scheme", "beginning", "login"),
    [
        ("{}_proxy", "http", "", None),
        ("{}_PROXY", "http", "http://anna:s3cret%23%40%2F%3A%C3%BC@", LOGIN),
        ("{}_PROXY", "https", "https://anna:s3cret#@/:ü@", LOGIN),
        ("ALL_PROXY", "socks5", "socks5://", None),
        ("{}_PROXY", "socks5", "SOCKS5H://anna:s3cret#@/:ü@", LOGIN),
    ],
)
def test_each_kind_of_proxy_carries_a_message(
    variable, scheme, beginning, login, secure, tls, monkeypatch
):
    with receiver(tls=tls if secure else None) as server, proxy(scheme, login, tls) as way:
        monkeypatch.setenv(variable.format(server.scheme), f"{beginning}proxy.example:{way.port}")
        monkeypatch.setenv("HTTP_PROXY" if secure else "HTTPS_PROXY", "nonsense://[")
        monkeypatch.setenv("NO_PROXY", "localhost,[::1],::1,10.0.0.0/8,fd00::/8,[,a:b:c,*.lan")
        post_once(url=server.url_at(HOST))
    assert (way.asked_for, len(server.taken)) == ([HOST], 1)


@pytest.mark.parametrize(
    ("host", "exempt"), [(HOST, "[::1], .example"), ("localhost", ""), ("127.0.0.1", "")]
)
def test_loopback_and_an_exempt_host_are_reached_directly(host, exempt, monkeypatch):
    with receiver() as server, proxy("http") as way:
        monkeypatch.setenv("ALL_PROXY", f"127.0.0.1:{way.port}")
        monkeypatch.setenv("NO_PROXY", exempt)
        post_once(url=server.url_at(host))
    assert (way.asked_for, len(server.taken)) == ([], 1)


@pytest.mark.parametrize(
    ("entry", "direct", "proxied"),
    [
        ("192.0.2.0/25", "192.0.2.127", "192.0.2.128"),
        ("192.0.2.9/24", "192.0.2.1", "[2001:db8::1]"),
        ("192.0.2.1", "192.0.2.1:8443", "192.0.2.11"),
        ("[2001:db8::1]", "[2001:db8:0::1]", "[2001:db8::2]"),
        ("[2001:db8::1]:443", "[2001:db8::1]", "[2001:db8::1]:8443"),
        ("2001:db8::/64", "[2001:db8::5]", "[2001:db8:1::5]"),
        ("[2001:db8::]/64", "[2001:db8::5]", "hook.example"),
        ("Works.example", "a.works.example", "ironworks.example"),
        (".works.example", "works.example.", "works.example.net"),
        ("a.lan *.works.example", "a.works.example", "example"),
        ("https://works.example:8443", "works.example:8443", "works.example"),
    ],
)
def test_no_proxy_takes_names_addresses_ranges_and_ports(entry, direct, proxied, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", "proxy.example:3128")
    monkeypatch.setenv("NO_PROXY", entry)
    assert not proxy_for(httpx.URL(f"https://{direct}/"))
    assert proxy_for(httpx.URL(f"https://{proxied}/"))
    monkeypatch.setenv("NO_PROXY", f"{entry},*")
    assert not proxy_for(httpx.URL(f"https://{proxied}/"))


@pytest.mark.parametrize(
    "setting",
    [
        "http://",
        "anna:s3cret",
        "http://a:s3cret@[::1",
        "a:99999",
        "socks4://a:s3cret@b",
        "a b",
        "xn--",
    ],
)
def test_a_malformed_proxy_is_an_alarm_at_once_and_loses_nothing(setting, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", setting)
    with receiver() as server, sender(url=server.url_at(HOST)) as hook:
        assert wait_until(lambda: hook.failure) == (
            "HTTP_PROXY: must look like http://HOST:PORT, or begin with https:// or socks5://"
        )
        hook.tell(alarm())
        monkeypatch.setenv("NO_PROXY", HOST)
        wait_until(lambda: server.taken and not hook.failure)


@pytest.mark.parametrize(
    ("scheme", "beginning", "cause"),
    [
        (
            "http",
            "http://a:s3cret@",
            "it answers with status 407; check the proxy's user and password",
        ),
        ("socks5", "socks5://a:s3cret@", "Invalid username/password"),
        (
            "socks5",
            "socks5://",
            "Requested NO AUTHENTICATION REQUIRED from proxy server, but got NO ACCEPTABLE METHODS",
        ),
        ("http", "socks5://a:s3cret@", "it does not answer in SOCKS5"),
        ("http", "https://a:s3cret@", "no secure connection can be made"),
    ],
)
def test_a_proxys_refusal_is_named_without_its_password(
    scheme, beginning, cause, tls, monkeypatch, caplog
):
    caplog.set_level(logging.INFO)
    with proxy(scheme, LOGIN) as way:
        monkeypatch.setenv("HTTPS_PROXY", f"{beginning}127.0.0.1:{way.port}")
        found = cause_of_failure(url=f"https://{HOST}/s3cret")
    assert found == f"through the proxy in HTTPS_PROXY: {cause}"
    assert "s3cret" not in caplog.text


def test_a_proxy_that_is_down_is_named(monkeypatch):
    monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{free_port()}")
    cause = cause_of_failure(url=f"http://{HOST}/")
    assert cause == "through the proxy in ALL_PROXY: connection refused"


@pytest.mark.parametrize(
    ("host", "last_year", "trusted", "why"),
    [
        (HOST, 2200, False, "self-signed certificate"),
        (HOST, 2001, True, "certificate has expired"),
        ("s3cret.example", 2200, True, "it is for another host"),
    ],
)
def test_an_untrusted_certificate_is_refused_with_the_reason(
    host, last_year, trusted, why, tmp_path, monkeypatch
):
    if trusted:
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "a.pem"))
    with receiver(tls=make_tls(tmp_path / "a.pem", [HOST], last_year)) as server:
        cause = cause_of_failure(url=server.url_at(host))
    assert cause.replace("self signed", "self-signed") == f"its certificate is not trusted: {why}"
    assert not server.requests


@pytest.mark.parametrize(
    ("variable", "name", "fault"),
    [
        ("SSL_CERT_FILE", "none", "cannot be read: no such file or directory"),
        ("SSL_CERT_FILE", "trusted.key", "is not a file of certificates in PEM"),
        ("SSL_CERT_DIR", "none", "cannot be read: no such file or directory"),
        ("SSL_CERT_DIR", "", "has no index; run `openssl rehash` on it"),
    ],
)
def test_a_faulty_setting_of_authorities_is_in_the_cause(
    variable, name, fault, tls, tmp_path, monkeypatch
):
    monkeypatch.setenv("SSL_CERT_FILE", "")
    monkeypatch.setenv(variable, str(tmp_path / name))
    with receiver(tls=tls) as server:
        cause = cause_of_failure(url=server.url_at(HOST))
    assert cause.endswith(f"certificate; {variable}: {tmp_path / name}: {fault}")


def test_faulty_settings_that_are_not_needed_stop_no_alarm_and_are_logged(
    tls, tmp_path, monkeypatch
):
    shutil.copy(tmp_path / "trusted.pem", tmp_path / f"{HASH_OF_ITS_SUBJECT}.0")
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "none"))
    monkeypatch.setenv("SSLKEYLOGFILE", str(tmp_path / "none" / "keys"))
    with (
        capture_logs() as logs,
        receiver(tls=tls) as server,
        sender(url=server.url_at(HOST)) as hook,
    ):
        hook.tell(alarm())
        wait_until(lambda: server.taken)
    assert [line["cause"].split(": ")[::2] for line in logs] == [
        ["SSL_CERT_FILE", "cannot be read"],
        ["SSLKEYLOGFILE", "cannot be written"],
    ]


def test_an_authority_that_is_installed_later_needs_no_restart(tls, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(later := tmp_path / "later.pem"))
    monkeypatch.setenv("SSLKEYLOGFILE", str(keys := tmp_path / "keys"))
    with receiver(tls=tls) as server, sender(url=server.url_at(HOST)) as hook:
        hook.tell(alarm())
        wait_until(lambda: "later.pem: cannot be read" in hook.failure)
        shutil.copy(tmp_path / "trusted.pem", later)
        wait_until(lambda: server.taken and not hook.failure)
    assert "CLIENT_TRAFFIC_SECRET" in keys.read_text()
