"""Operators, their signing secrets, and everyone's API keys."""
