"""Accepts operators' tasks, cuts them into chunks, applies them, and reports on them."""
