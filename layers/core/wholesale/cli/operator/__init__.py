"""The commands that use an operator's key."""
