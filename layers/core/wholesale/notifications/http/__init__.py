"""Outgoing HTTP requests to an operator's endpoint, which cannot be trusted to be quick or well behaved."""
