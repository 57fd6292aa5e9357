"""Thin wrappers over the AWS services in use, holding their quirks and no business rules."""
