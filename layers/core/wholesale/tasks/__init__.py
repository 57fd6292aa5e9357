"""A task's life: accepted, cut into chunks, applied, reported."""
