"""Running a task: cutting its file into chunks, applying them, and putting their results together."""
