"""From committed writes to signed, ordered deliveries."""
