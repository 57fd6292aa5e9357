"""Writes and reads a task's report, its ledger, and the pages of its preview."""
