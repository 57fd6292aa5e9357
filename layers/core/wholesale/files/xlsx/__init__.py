"""Excel workbooks: the archive, its sheets and their cells, and the workbooks that the service writes."""
