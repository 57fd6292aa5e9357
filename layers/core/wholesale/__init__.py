"""Wholesale Inventory. The HTTP API, the command and the stack parameters are public; no module is."""
