"""Modbus, over TCP, on a serial line or through a gateway to one."""
