"""Defines how products are stored, who sees what of them, and how rows and the provider change them."""
