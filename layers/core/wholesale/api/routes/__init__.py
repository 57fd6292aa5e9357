"""Every route, one module per resource."""
