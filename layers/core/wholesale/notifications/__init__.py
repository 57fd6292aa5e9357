"""Turns committed writes into events, and delivers them to operators, signed and in order."""
