"""Keeps each operator's set of priority links, and the rules for replacing it."""
