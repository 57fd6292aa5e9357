"""Makes the provider's writes to the inventory, each at its place in the order of the operators' tasks."""
