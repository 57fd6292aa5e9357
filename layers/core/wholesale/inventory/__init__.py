"""Products: what is stored, who sees what, and how rows and the provider change them."""
