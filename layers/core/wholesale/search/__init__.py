"""Finds products by a value, and lists them, without scanning a table."""
