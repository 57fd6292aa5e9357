"""The commands under `wholesale provider`."""
