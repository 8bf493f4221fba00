from importlib import import_module

import pytest

from drivers.registry import PROTOCOLS, endpoint_of, protocol_of

each_protocol = pytest.mark.parametrize("protocol", PROTOCOLS, ids=lambda protocol: protocol.name)


@each_protocol
def test_a_protocols_folders_have_what_is_looked_up_by_name(protocol):
    assert callable(import_module(f"drivers.{protocol.name}.connection").connection_to)
    served = import_module(f"plantsim.servers.{protocol.name}.server")
    assert callable(served.server_at)
    assert served.SLOW_TO_START in (True, False)


@each_protocol
def test_each_form_of_url_leads_back_to_its_protocol(protocol):
    for scheme, form in protocol.url_forms.items():
        endpoint = endpoint_of(form.replace("PORT", "1234"))
        assert protocol_of(endpoint) is protocol
        assert str(endpoint).startswith(f"{scheme}://")
