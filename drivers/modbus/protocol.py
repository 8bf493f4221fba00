"""What Modbus asks of a link and a profile."""

import posixpath
from collections.abc import Collection
from types import MappingProxyType
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from drivers.encoding import Kind, Point, RegisterTable
from drivers.endpoint import Endpoint
from drivers.modbus import registers
from drivers.profiles.schema import REFERENCES, Entry, EntryError, Profile
from drivers.protocol import LinkProtocol, host_and_port, key_faults

if TYPE_CHECKING:
    from drivers.link import Link

_TCP, _GATEWAY, _SERIAL = "modbus", "rtu+tcp", "rtu"
_PORT = 502
_RTU_UNITS = range(1, 248)  # 0 reaches them all.
_TABLES = {
    0: RegisterTable.COIL,
    1: RegisterTable.DISCRETE,
    3: RegisterTable.INPUT,
    4: RegisterTable.HOLDING,
}


class ModbusProtocol(LinkProtocol):
    name, title, scheme = "modbus", "Modbus", _TCP
    url_forms = MappingProxyType(
        {_TCP: "modbus://HOST:PORT", _GATEWAY: "rtu+tcp://HOST:PORT", _SERIAL: "rtu:///dev/ttyUSB0"}
    )
    has_nodes = False

    def endpoint_of(self, url: str) -> Endpoint | None:
        parts = urlsplit(url)
        framing = "" if parts.scheme == _TCP else parts.scheme
        if parts.scheme == _SERIAL:
            if parts.netloc or not parts.path.startswith("/") or not url.isprintable():
                raise ValueError("must look like rtu:///dev/ttyUSB0, or rtu+tcp://HOST:PORT")
            return Endpoint(_TCP, posixpath.normpath(parts.path), 0, framing)
        address = host_and_port(parts, _PORT)
        return Endpoint(_TCP, *address, framing) if address else None

    def check_link(self, link: "Link") -> None:
        endpoint = link.endpoint
        needed = {"unit", "baud", "parity"} if endpoint.is_serial else {"unit"}
        faults = key_faults(needed, link.protocol_keys - {"offset"})
        if is_rtu(endpoint) and link.unit is not None and link.unit not in _RTU_UNITS:
            faults.append("needs a unit from 1 to 247 on a serial line")
        if faults:
            kind = "a serial" if endpoint.is_serial else "a Modbus"
            raise ValueError(f"{kind} link {' and '.join(faults)}")

    def locate(self, profile: Profile, name: str, node: str) -> Point:
        entry: Entry = getattr(profile.point, name)
        modbus = profile.modbus
        assert modbus
        if entry.id or entry.path:
            raise EntryError("id" if entry.id else "path", "is for OPC UA; give an address")
        table, address = _wire_address(entry, modbus.address_base)
        kind = Kind(entry.type or ("bool" if table.of_bits else "uint16"))
        if table.of_bits and kind is not Kind.BOOL:
            raise EntryError("type", f'must be "bool" in the {table.value} table')
        if not 0 <= address <= 0x10000 - kind.registers:
            cause = f"is out of range with address_base = {modbus.address_base}"
            raise EntryError("address", cause)
        return Point(
            name,
            kind,
            address,
            table,
            low_word_first=(entry.word_order or modbus.word_order) == "low-first",
            low_byte_first=(entry.byte_order or modbus.byte_order) == "low-first"
            and not table.of_bits,
        )

    def check_point(self, profile: Profile, point: Point) -> None:
        modbus = profile.modbus
        assert modbus
        if point.command and point.table not in (RegisterTable.HOLDING, RegisterTable.COIL):
            raise EntryError("", "is written, so must be a holding register or a coil")
        if point.command and point.kind.registers > modbus.most_in_a_write:
            limit = "write_function = 6" if modbus.write_function == 6 else "most_written"
            raise EntryError("type", f"would be written in pieces, because of {limit}")
        if point.kind.registers > modbus.most_read:
            raise EntryError("type", "is longer than most_read")

    def overlap(self, a: Point, b: Point) -> bool:
        return a.table is b.table and bool({*a.addresses} & {*b.addresses})

    def place_label(self, link: "Link", point: Point) -> str:
        address = point.address
        if profile := link.profile:
            as_written = profile.entries[point.name].address or 0
            address += as_written - self.locate(profile, point.name, "").address
        return f"{point.table.value} {address}"

    def requests_to_read(self, link: "Link", points: Collection[Point]) -> int:
        return len(registers.reads(link.modbus, points))

    def requests_to_write(self, link: "Link", points: Collection[Point]) -> int:
        in_words = [point for point in points if point.bit is not None]
        writes = list(registers.writes(link.modbus, points))
        return self.requests_to_read(link, in_words) + len(writes)


MODBUS = ModbusProtocol()


def is_rtu(endpoint: Endpoint) -> bool:
    return endpoint.framing in (_GATEWAY, _SERIAL)


def _wire_address(entry: Entry, base: int) -> tuple[RegisterTable, int]:
    if entry.address is None:
        raise EntryError("address", "is missing")
    if base != REFERENCES:
        if entry.table is None:
            raise EntryError("table", "is missing")
        return RegisterTable(entry.table), entry.address - base
    digit, number = divmod(entry.address, 10_000 if entry.address < 100_000 else 100_000)
    if digit not in _TABLES:
        raise EntryError("address", "must look like 1, 10001, 30001 or 40001")
    if entry.table not in (None, _TABLES[digit].value):
        raise EntryError("table", f"differs from the address's, which is {_TABLES[digit].value}")
    return _TABLES[digit], number - 1
