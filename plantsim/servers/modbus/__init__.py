"""Modbus units, served over TCP or as RTU."""
