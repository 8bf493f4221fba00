import pytest
from pydantic import ValidationError

from drivers.link import Link, by_endpoint

PLAIN = {"url": "opc.tcp://plc", "node": "B1", "security": "none"}
SECURED = PLAIN | {"security": "sign-and-encrypt"}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (PLAIN, None),
        (PLAIN | {"anonymous": True}, None),
        (PLAIN | {"user": "me"}, (False, "me")),
        (SECURED, (True, "boilerhouse")),
        (SECURED | {"user": "me"}, (True, "me")),
        (SECURED | {"anonymous": True}, (True, None)),
    ],
)
def test_encryption_and_user_are_independent(keys, expected):
    login = Link(**keys).login
    assert (login and (login.encrypted, login.user)) == expected


def test_links_share_an_endpoint_however_they_are_spelt():
    links = {
        "B1": Link(url="modbus://localhost", unit=1),
        "B2": Link(url="opc.tcp://[::1]/plc", node="B2", security="none"),
        "B3": Link(url="modbus://127.0.0.1:502/", unit=3),
    }
    assert {str(endpoint): list(group) for endpoint, group in by_endpoint(links).items()} == {
        "modbus://127.0.0.1:502": ["B1", "B3"],
        "opc.tcp://[::1]:4840": ["B2"],
    }


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"url": "http://plc", "unit": 1}, "must look like"),
        ({"url": "modbus://plc:70000", "unit": 1}, "needs a port"),
        ({"url": "modbus://me@plc", "unit": 1}, "must not hold a user"),
        ({"url": "modbus://plc", "node": "B1"}, "needs unit and takes no node"),
        ({"url": "opc.tcp://plc", "node": "B1"}, "needs security"),
        ({"url": "modbus://plc", "unit": 1, "user": "me"}, "takes no user"),
        ({"url": "modbus://plc", "unit": 1, "anonymous": True}, "takes no anonymous"),
        ({"url": "modbus://plc", "unit": 1, "connect_timeout_s": 9}, "takes no connect_timeout_s"),
        (PLAIN | {"password_file": "pw"}, "takes no password_file without a user"),
        (PLAIN | {"anonymous": False}, "needs a user"),
        (PLAIN | {"anonymous": True, "user": "me"}, "takes no user while it is anonymous"),
        (SECURED | {"anonymous": True, "password_file": "pw"}, "takes no password_file while"),
        (SECURED | {"expose_password": True}, "takes no expose_password while it is encrypted"),
        ({"url": "modbus://plc", "unit": 1, "spacing_s": -1}, "spacing_s"),
    ],
)
def test_a_senseless_link_is_refused_with_the_cause(keys, message):
    with pytest.raises(ValidationError, match=message):
        Link(**keys)
