"""Text files: their encodings, their rows, and the CSV that the service writes."""
