"""The `wholesale` command."""
