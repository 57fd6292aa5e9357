"""Runs a task: cuts its file into chunks, applies them, and puts their results together."""
