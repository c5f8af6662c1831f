"""Finely resolved plants and emulated devices. Shares no code with the twin."""
