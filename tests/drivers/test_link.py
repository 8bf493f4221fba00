import pytest
from pydantic import ValidationError

from drivers.link import Link, by_endpoint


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
        (
            {"url": "opc.tcp://plc", "node": "B1", "security": "none", "user": "me"},
            'takes no user while security is "none"',
        ),
        ({"url": "modbus://plc", "unit": 1, "spacing_s": -1}, "spacing_s"),
    ],
)
def test_a_senseless_link_is_refused_with_the_cause(keys, message):
    with pytest.raises(ValidationError, match=message):
        Link(**keys)
