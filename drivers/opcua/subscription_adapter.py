"""Every use of asyncua's private and undocumented parts in a server's subscriptions.

asyncua holds a value against the last sample, so that a slow drift never passes a deadband, and
lets a deadband hide a change of status. So `monitoring` decides what a client is told of values,
and asyncua only sends it. Read this module again when you upgrade asyncua.
"""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.monitored_item_service import MonitoredItemService
from asyncua.server.subscription_service import SubscriptionService
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from drivers.opcua.index_range import slices_of
from drivers.opcua.monitoring import MonitoredValue, filter_status
from drivers.opcua.nodes import status_of

_FASTEST_MS = 10.0  # At an interval of 0, asyncua would send no keep-alive.
_EU_RANGE = ua.QualifiedName("EURange")


class Subscriptions(SubscriptionService):
    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        session_id: ua.NodeId,
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        interval_ms = max(_FASTEST_MS, params.RequestedPublishingInterval)
        params.RequestedPublishingInterval = ua.Double(interval_ms)
        result = await super().create_subscription(params, callback, session_id, request_callback)
        subscription = self.subscriptions[result.SubscriptionId]
        subscription.__class__ = _Subscription  # asyncua offers no way to have it make one.
        subscription.monitored_item_srv = _Items(subscription, self.aspace)
        return result

    def republish(self, params: ua.RepublishParameters) -> ua.NotificationMessage:
        """asyncua would pass off an empty message as the one that the client has missed."""
        if (subscription := self.subscriptions.get(params.SubscriptionId)) is None:
            raise ServiceError(StatusCodes.BadSubscriptionIdInvalid)
        if params.RetransmitSequenceNumber not in subscription._not_acknowledged_results:
            raise ServiceError(StatusCodes.BadMessageNotAvailable)
        return super().republish(params)

    async def transfer_subscriptions(
        self, params: ua.TransferSubscriptionsParameters, session_id: ua.NodeId, callback: Any
    ) -> list[ua.TransferResult]:
        """asyncua would go on waiting for the old connection's requests, and so fall silent."""
        for number in params.SubscriptionIds:
            if isinstance(subscription := self.subscriptions.get(number), _Subscription):
                subscription.pub_request_callback = callback.__self__.get_publish_request
                if params.SendInitialValues:
                    subscription.monitored_item_srv.repeat_values()
        return await super().transfer_subscriptions(params, session_id, callback)


class _Subscription(InternalSubscription):
    monitored_item_srv: "_Items"

    def has_published_results(self) -> bool:
        news = any(item.has_news for item in self.monitored_item_srv.values.values())
        return (news and self._publishing_enabled) or super().has_published_results()

    def _pop_triggered_datachanges(self, result: ua.PublishResult) -> None:
        for number, item in self.monitored_item_srv.values.items():
            if news := item.take_news():
                self._triggered_datachanges[number] = news
        super()._pop_triggered_datachanges(result)


class _Items(MonitoredItemService):
    """Items that monitor events stay with asyncua."""

    def __init__(self, isub: InternalSubscription, aspace: Any) -> None:
        super().__init__(isub, aspace)
        self.values: dict[int, MonitoredValue] = {}

    def repeat_values(self) -> None:
        for item in self.values.values():
            item.repeat(self._read(item))

    async def datachange_callback(
        self, handle: int, value: ua.DataValue, error: ua.StatusCode | None = None
    ) -> None:
        if error:
            await super().datachange_callback(handle, value, error)
        elif item := self.values.get(self._monitored_datachange[handle]):
            item.sample(deepcopy(value))  # asyncua changes the server's status in place.

    async def _create_data_change_monitored_item(
        self, params: ua.MonitoredItemCreateRequest
    ) -> ua.MonitoredItemCreateResult:
        result = await super()._create_data_change_monitored_item(params)
        if result.StatusCode.is_good():
            item = MonitoredValue(params, partial(self._span, self._range_of(params.ItemToMonitor)))
            result.StatusCode = self._judge(item.target, item.parameters)
            if not result.StatusCode.is_good():
                self._delete_monitored_items(result.MonitoredItemId)
                return ua.MonitoredItemCreateResult(result.StatusCode)
            self.values[result.MonitoredItemId] = item
            result.RevisedQueueSize = ua.UInt32(item.queue_size)
            item.sample(self._read(item))
        return result

    def _modify_monitored_item(
        self, params: ua.MonitoredItemModifyRequest
    ) -> ua.MonitoredItemModifyResult:
        if params.MonitoredItemId not in self._monitored_items:
            return ua.MonitoredItemModifyResult(status_of(StatusCodes.BadMonitoredItemIdInvalid))
        if (item := self.values.get(params.MonitoredItemId)) is None:
            return super()._modify_monitored_item(params)
        if (status := self._judge(item.target, params.RequestedParameters)).is_good():
            item.modify(params.RequestedParameters)
            item.sample(self._read(item))  # What the old deadband held back may pass the new one.
        interval_ms = self.isub.data.RevisedPublishingInterval
        return ua.MonitoredItemModifyResult(status, interval_ms, ua.UInt32(item.queue_size))

    async def _set_monitoring_mode(self, mode: ua.MonitoringMode, mid: int) -> ua.StatusCode:
        if (item := self.values.get(mid)) is None:
            return await super()._set_monitoring_mode(mode, mid)
        item.set_mode(mode)
        item.sample(self._read(item))
        return ua.StatusCode()

    def _delete_monitored_items(self, mid: int) -> ua.StatusCode:
        self.values.pop(mid, None)
        return super()._delete_monitored_items(mid)

    def _read(self, item: MonitoredValue) -> ua.DataValue:
        attribute = AttributeIds(item.target.AttributeId)
        return deepcopy(self.aspace.read_attribute_value(item.target.NodeId, attribute))

    def _range_of(self, target: ua.ReadValueId) -> ua.NodeId | None:
        if target.AttributeId != AttributeIds.Value:
            return None
        references = self.aspace[target.NodeId].references
        return next((r.NodeId for r in references if r.BrowseName == _EU_RANGE), None)

    def _span(self, eu_range: ua.NodeId | None) -> float:
        variant = eu_range and self.aspace.read_attribute_value(eu_range, AttributeIds.Value).Value
        return variant.Value.High - variant.Value.Low if variant else 0.0

    def _judge(self, target: ua.ReadValueId, parameters: ua.MonitoringParameters) -> ua.StatusCode:
        if slices_of(target.IndexRange) is None:
            return status_of(StatusCodes.BadIndexRangeInvalid)
        variant = self.aspace.read_attribute_value(target.NodeId, AttributeIds.DataType).Value
        data_type = variant.Value if variant else None
        return status_of(filter_status(parameters.Filter, target.AttributeId, data_type))
