"""`wholesale provider verify`, which proves that a deployed stack works."""
