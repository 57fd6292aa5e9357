"""Operators' CSV files: reading them as people save them, and writing reports."""
