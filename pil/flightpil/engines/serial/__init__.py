"""Microcontrollers on a serial line. docs/serial.md describes the protocol."""
