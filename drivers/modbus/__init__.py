"""Modbus TCP, RTU and RTU over TCP."""

import logging

# The library logs every bad frame. Each failure is told once by its caller, with the cause.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
