"""Deadbands, queues and index ranges on our servers, as a client on a socket meets them.

The server has a few nodes and no others, as the standard's would take a second to build.
"""

import math
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import Client, ua
from asyncua.server.address_space import AttributeValue, NodeData
from asyncua.ua.ua_binary import struct_from_binary

from drivers.endpoint import Endpoint
from drivers.opcua.server import UaServer
from tests.support import free_port

Trigger, Mode, VALUE = ua.DataChangeTrigger, ua.MonitoringMode, ua.AttributeIds.Value
NODES = {"bar": 10.0, "plan": [1.0, 2.0, 3.0], "text": "steam", "texts": ["ab", "cde"], "run": True}
BAD, UNCERTAIN = "BadNoCommunication", "UncertainSubstituteValue"
NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)


def deadband(amount, kind=ua.DeadbandType.Absolute, trigger=Trigger.StatusValue):
    return ua.DataChangeFilter(trigger, kind, amount)


class Scada:
    """It asks for each message itself, so that a test need not wait to see that nothing comes."""

    def __init__(self, server):
        self.server, self.client = server, Client(f"{server.address}/", timeout=10)

    async def connect(self):
        await self.client.connect_sessionless()
        await self.client.create_session()
        await self.client.activate_session()

    async def ask(self, service, **parameters):
        request = getattr(ua, f"{service}Request")()
        for key, value in parameters.items():
            setattr(request.Parameters, key, value)
        answer = await self.client.uaclient.protocol.send_request(request)
        return struct_from_binary(getattr(ua, f"{service}Response"), answer)

    async def show(self, name, *values, status="Good", time=NOON):
        for value in values:
            code = ua.StatusCode(getattr(ua.StatusCodes, status))
            data = ua.DataValue(ua.Variant(value), code, time)
            (await self.server.set_value(ua.NodeId(name, 2), data)).check()

    async def watch(self, name, by=None, queue=100, oldest=True, index_range=None, attribute=VALUE):
        target = ua.ReadValueId(ua.NodeId(name, 2), attribute, index_range)
        parameters = ua.MonitoringParameters(1, 0, by, queue, oldest)
        items = [ua.MonitoredItemCreateRequest(target, Mode.Reporting, parameters)]
        answer = await self.ask("CreateMonitoredItems", SubscriptionId=self.id, ItemsToCreate=items)
        return answer.Results[0]

    async def modify(self, number, by, queue=100):
        items = [ua.MonitoredItemModifyRequest(number, ua.MonitoringParameters(2, 0, by, queue))]
        answer = await self.ask("ModifyMonitoredItems", SubscriptionId=self.id, ItemsToModify=items)
        return answer.Results[0].StatusCode.name

    async def news(self):
        """Each value, with its status unless that is Good."""
        message = (await self.ask("Publish")).Parameters.NotificationMessage
        self.items = [item for data in message.NotificationData for item in data.MonitoredItems]
        return [shown(item.Value) for item in self.items]


def shown(data):
    value, status = data.Value.Value, data.StatusCode
    if status.value == 0x480:
        return value, "overflow"
    return (value, status.name) if status.value else value


@pytest.fixture
async def scada():
    server = UaServer(Endpoint("opc.tcp", "127.0.0.1", free_port()), "Test", None)
    for name, value in NODES.items():
        node, variant = NodeData(ua.NodeId(name, 2)), ua.Variant(value)
        data_type = ua.Variant(ua.NodeId(variant.VariantType.value))
        for attribute, content in {VALUE: variant, ua.AttributeIds.DataType: data_type}.items():
            node.attributes[attribute] = AttributeValue(ua.DataValue(content, None, NOON))
        server.iserver.aspace[node.nodeid] = node
    await server.offer_endpoints()
    await server.listen()
    scada = Scada(server)
    await scada.connect()
    keys = {"RequestedMaxKeepAliveCount": 1, "PublishingEnabled": True}
    scada.id = (await scada.ask("CreateSubscription", **keys)).Parameters.SubscriptionId
    yield scada
    scada.client.disconnect_socket()
    await server.stop_listening()


async def test_small_steps_add_up_and_every_change_of_status_passes(scada):
    await scada.watch("bar", deadband(1.0))
    await scada.show("bar", *(10 - step / 4 for step in range(13)))
    await scada.show("bar", 7.0, 6.75, status=UNCERTAIN)
    await scada.show("bar", None, status=BAD)
    await scada.show("bar", 7.0)
    assert await scada.news() == [10, 8.75, 7.5, (7, UNCERTAIN), (None, BAD), 7]
    assert await scada.news() == []


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        (None, [10, 10.5]),
        (ua.DataChangeFilter(Trigger.Status), [10]),
        (ua.DataChangeFilter(Trigger.StatusValue), [10, 10.5]),
        (ua.DataChangeFilter(Trigger.StatusValueTimestamp), [10, 10, 10.5]),
        (deadband(0.0), [10, 10.5]),
        (deadband(1.0, trigger=Trigger.StatusValueTimestamp), [10]),
    ],
)
async def test_each_trigger(scada, by, expected):
    await scada.watch("bar", by)
    await scada.show("bar", 10.0, 10.0, 10.5, time=NOON + timedelta(seconds=1))
    await scada.show("bar", None, status=BAD)
    assert await scada.news() == [*expected, (None, BAD)]


async def test_an_array_passes_whole_by_any_item_or_its_length_and_nan_is_a_change(scada):
    await scada.watch("plan", deadband(1.0))
    await scada.show("plan", [1.5, 2.5, 3.5], [1.5, 2.5, 4.5], [1.5], [math.nan], [math.nan], [1.5])
    assert str(await scada.news()) == "[[1.0, 2.0, 3.0], [1.5, 2.5, 4.5], [1.5], [nan], [1.5]]"


@pytest.mark.parametrize(
    ("name", "kind", "values"),
    [
        ("bar", ua.DeadbandType.Percent, [10.001, 10.002]),
        ("text", ua.DeadbandType.Percent, ["water"]),
        ("run", ua.DeadbandType.Percent, [False, True]),
        ("run", ua.DeadbandType.Absolute, [False, True]),
    ],
)
async def test_a_deadband_that_has_nothing_to_measure_by_hides_no_change(scada, name, kind, values):
    assert (await scada.watch(name, deadband(5.0, kind))).StatusCode.is_good()
    await scada.show(name, *values, values[-1])
    assert await scada.news() == [NODES[name], *values]


async def test_what_cannot_be_honoured_is_refused_with_the_standards_code(scada):
    for name, keys, status in [
        ("bar", {"by": deadband(101.0, ua.DeadbandType.Percent)}, "BadDeadbandFilterInvalid"),
        ("bar", {"by": deadband(-1.0, ua.DeadbandType.Percent)}, "BadDeadbandFilterInvalid"),
        ("bar", {"by": deadband(-1.0)}, "BadDeadbandFilterInvalid"),
        ("bar", {"by": deadband(math.nan)}, "BadDeadbandFilterInvalid"),
        ("bar", {"by": deadband(1.0, 7)}, "BadDeadbandFilterInvalid"),
        ("text", {"by": deadband(1.0)}, "BadFilterNotAllowed"),
        ("bar", {"by": deadband(1.0), "attribute": 14}, "BadFilterNotAllowed"),
        ("bar", {"by": ua.EventFilter()}, "BadFilterNotAllowed"),
        ("bar", {"by": ua.AggregateFilter()}, "BadMonitoredItemFilterUnsupported"),
        ("plan", {"index_range": "2:1"}, "BadIndexRangeInvalid"),
        ("none", {}, "BadNodeIdUnknown"),
    ]:
        assert (await scada.watch(name, **keys)).StatusCode.name == status, keys
    await scada.show("bar", 1.0)
    assert await scada.news() == []


@pytest.mark.parametrize(
    ("queue", "oldest", "expected"),
    [
        (0, True, [4]),
        (1, False, [4]),
        (3, True, [(2, "overflow"), 3, 4]),
        (3, False, [10, 1, (4, "overflow")]),
    ],
)
async def test_a_full_queue_keeps_the_newest_value_and_marks_the_gap(
    scada, queue, oldest, expected
):
    assert (await scada.watch("bar", None, queue, oldest)).RevisedQueueSize == len(expected)
    await scada.show("bar", 1.0, 2.0, 3.0, 4.0)
    assert await scada.news() == expected


async def test_a_narrower_deadband_lets_out_what_the_old_one_held_back(scada):
    number = (await scada.watch("bar", deadband(5.0))).MonitoredItemId
    await scada.show("bar", 8.0)
    assert await scada.modify(number, deadband(-1.0)) == "BadDeadbandFilterInvalid"
    assert await scada.modify(number + 1, None) == "BadMonitoredItemIdInvalid"
    assert await scada.news() == [10]
    assert await scada.modify(number, deadband(1.0)) == "Good"
    assert (await scada.news(), scada.items[0].ClientHandle) == ([8], 2)
    await scada.modify(number, None)
    await scada.show("bar", 8.25, 8.5)
    await scada.modify(number, None, queue=1)
    assert await scada.news() == [8.5]


async def test_sampling_holds_values_back_and_an_item_that_is_enabled_begins_anew(scada):
    keys = {"SubscriptionId": scada.id}
    keys["MonitoredItemIds"] = [(await scada.watch("bar", deadband(1.0))).MonitoredItemId]
    for mode, value, expected in [
        (Mode.Sampling, 8.0, []),
        (Mode.Reporting, 8.5, [10, 8]),
        (Mode.Disabled, 8.25, []),
        (Mode.Reporting, 8.0, [8.25]),
    ]:
        await scada.ask("SetMonitoringMode", MonitoringMode=mode, **keys)
        await scada.show("bar", value)
        assert await scada.news() == expected
    await scada.ask("DeleteMonitoredItems", **keys)
    await scada.show("bar", 1.0)
    assert await scada.news() == []


async def test_a_subscription_goes_on_in_a_new_session_and_admits_a_lost_message(scada):
    await scada.watch("bar", deadband(1.0))
    assert await scada.news() == [10]
    scada.client.disconnect_socket()
    scada.client = Scada(scada.server).client
    await scada.connect()
    await scada.show("bar", 9.5)
    await scada.ask("TransferSubscriptions", SubscriptionIds=[scada.id], SendInitialValues=True)
    assert await scada.news() == [9.5]
    again = await scada.ask("Republish", SubscriptionId=scada.id, RetransmitSequenceNumber=1)
    assert shown(again.NotificationMessage.NotificationData[0].MonitoredItems[0].Value) == 10
    with pytest.raises(ua.uaerrors.BadMessageNotAvailable):
        await scada.ask("Republish", SubscriptionId=scada.id, RetransmitSequenceNumber=9)


async def test_a_read_gives_the_part_in_its_index_range(scada):
    nothing, invalid = (None, "BadIndexRangeNoData"), (None, "BadIndexRangeInvalid")
    expected = {
        ("plan", ""): [1, 2, 3],
        ("plan", "1"): [2],
        ("plan", "0:1"): [1, 2],
        ("plan", "1:99"): [2, 3],
        ("text", "1:3"): "tea",
        ("texts", "0:1,1:2"): ["b", "de"],
        ("texts", "0:1,2"): [None, "e"],
        ("none", "0"): (None, "BadNodeIdUnknown"),
        **dict.fromkeys([("plan", "3"), ("plan", "0,0"), ("bar", "0"), ("texts", "0,9")], nothing),
        **{("plan", text): invalid for text in ("1:1", "2:1", "-1", "1:", " 1", "a", "0,")},
    }
    items = [ua.ReadValueId(ua.NodeId(name, 2), VALUE, text) for name, text in expected]
    results = (await scada.ask("Read", NodesToRead=items)).Results
    assert dict(zip(expected, map(shown, results), strict=True)) == expected


async def test_an_item_with_an_index_range_hears_only_of_its_part(scada):
    await scada.watch("plan", index_range="1")
    await scada.show("plan", [9.0, 2.0], [9.0, 4.0], [9.0])
    await scada.show("plan", None, status=BAD)
    assert await scada.news() == [[2], [4], (None, "BadIndexRangeNoData"), (None, BAD)]
