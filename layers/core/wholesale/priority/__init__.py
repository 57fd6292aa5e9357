"""Each operator's set of priority links."""
