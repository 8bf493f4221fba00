"""What a monitored item tells its client, by OPC UA Part 4: its filter and its queue."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaprotocol_auto import DataChangeFilter  # `ua` has a subclass, never decoded.

from drivers.opcua.index_range import within
from drivers.opcua.nodes import status_of

_NUMBERS_AND_FLAGS = frozenset(
    ua.NodeId(ua.Int32(data_type))
    for data_type in (
        *range(ObjectIds.Boolean, ObjectIds.Double + 1),
        *(ObjectIds.Number, ObjectIds.Integer, ObjectIds.UInteger, ObjectIds.Duration),
    )
)
_DEFAULT_FILTER = DataChangeFilter(ua.DataChangeTrigger.StatusValue)
_LONGEST_QUEUE = 10_000
_OVERFLOW = 0x480  # The bits of a status code which say that a value beside this one was dropped.
_SEMANTICS_CHANGED = 0x4000  # The bit which tells a client to read the node's EURange again.


def filter_status(requested: object, attribute: int, data_type: ua.NodeId | None) -> int:
    """Good, or why an item cannot have this filter.

    The standard would also refuse a deadband on a flag, and a percentage without an EURange. But
    SCADA sets one deadband for a whole group of tags, and would then be blind to our alarms and
    pressures. Such items are told of every change instead.
    """
    if _is_null(requested):
        return StatusCodes.Good
    if attribute != AttributeIds.Value or isinstance(requested, ua.EventFilter):
        return StatusCodes.BadFilterNotAllowed
    if not isinstance(requested, DataChangeFilter):
        return StatusCodes.BadMonitoredItemFilterUnsupported
    if requested.DeadbandType == ua.DeadbandType.None_:
        return StatusCodes.Good
    if requested.DeadbandType == ua.DeadbandType.Percent:
        sound = 0 <= requested.DeadbandValue <= 100
    elif data_type not in _NUMBERS_AND_FLAGS:
        return StatusCodes.BadFilterNotAllowed
    else:
        sound = requested.DeadbandType == ua.DeadbandType.Absolute and requested.DeadbandValue >= 0
    return StatusCodes.Good if sound else StatusCodes.BadDeadbandFilterInvalid


class MonitoredValue:
    """One item of a subscription. Its `parameters` have passed `filter_status`.

    `span` gives the width of the node's EURange as it is now, or 0 where there is none.
    """

    def __init__(self, request: ua.MonitoredItemCreateRequest, span: Callable[[], float]) -> None:
        self.target, self.mode = request.ItemToMonitor, request.MonitoringMode
        self.parameters = request.RequestedParameters
        self._span, self._span_told = span, span()
        self._queue: list[ua.DataValue] = []
        self._last_queued: ua.DataValue | None = None

    @property
    def queue_size(self) -> int:
        return min(max(self.parameters.QueueSize, 1), _LONGEST_QUEUE)

    @property
    def has_news(self) -> bool:
        return self.mode == ua.MonitoringMode.Reporting and bool(self._queue)

    def sample(self, data: ua.DataValue) -> None:
        """It is compared with the last value that passed, so that small steps add up."""
        if self.mode == ua.MonitoringMode.Disabled:
            return
        data, last = within(data, self.target.IndexRange), self._last_queued
        span = self._span()
        if last is None or span != self._span_told or _has_changed(last, data, self._filter, span):
            self._last_queued = data
            self._queue.append(data)
            self._trim()

    def modify(self, parameters: ua.MonitoringParameters) -> None:
        self.parameters = parameters
        self._trim()

    def set_mode(self, mode: ua.MonitoringMode) -> None:
        self.mode = mode
        if mode == ua.MonitoringMode.Disabled:
            self._queue, self._last_queued = [], None

    def repeat(self, data: ua.DataValue) -> None:
        """For a client that may have missed the last value."""
        if not self._queue:
            self._last_queued = None
            self.sample(data)

    def take_news(self) -> list[ua.MonitoredItemNotification]:
        if not self.has_news:
            return []
        queue, self._queue = self._queue, []
        if (span := self._span()) != self._span_told:
            self._span_told, queue[-1] = span, _marked(queue[-1], _SEMANTICS_CHANGED)
        return [ua.MonitoredItemNotification(self.parameters.ClientHandle, data) for data in queue]

    @property
    def _filter(self) -> DataChangeFilter:
        requested: object = self.parameters.Filter
        return requested if isinstance(requested, DataChangeFilter) else _DEFAULT_FILTER

    def _trim(self) -> None:
        """The newest value always stays."""
        if (excess := len(self._queue) - self.queue_size) <= 0:
            return
        oldest = self.parameters.DiscardOldest
        del self._queue[slice(excess) if oldest else slice(-1 - excess, -1)]
        if self.queue_size > 1:
            beside = 0 if oldest else -1
            self._queue[beside] = _marked(self._queue[beside], _OVERFLOW)


def _is_null(requested: object) -> bool:
    empty = isinstance(requested, ua.ExtensionObject) and requested.TypeId.is_null()
    return requested is None or empty


def _code(data: ua.DataValue) -> int:
    return StatusCodes.Good if data.StatusCode is None else data.StatusCode.value


def _marked(data: ua.DataValue, bits: int) -> ua.DataValue:
    return replace(data, StatusCode=status_of(_code(data) | bits))


def _has_changed(old: ua.DataValue, new: ua.DataValue, by: DataChangeFilter, span: float) -> bool:
    if _code(old) != _code(new):
        return True
    if by.Trigger == ua.DataChangeTrigger.Status:
        return False
    values = old.Value and old.Value.Value, new.Value and new.Value.Value
    if by.DeadbandType == ua.DeadbandType.Absolute:  # With a deadband, times do not count.
        return _differ(*values, by.DeadbandValue)
    if by.DeadbandType == ua.DeadbandType.Percent:
        return _differ(*values, by.DeadbandValue / 100 * span)
    timed = by.Trigger == ua.DataChangeTrigger.StatusValueTimestamp
    return _differ(*values, 0) or (timed and old.SourceTimestamp != new.SourceTimestamp)


def _differ(old: Any, new: Any, deadband: float) -> bool:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return any(_differ(a, b, deadband) for a, b in zip(old, new, strict=True))
    if isinstance(old, int | float) and isinstance(new, int | float) and not isinstance(new, bool):
        return math.isnan(old) != math.isnan(new) or abs(new - old) > deadband
    return bool(old != new)
