"""What a task leaves behind: its report, its ledger, and the pages of its preview."""
