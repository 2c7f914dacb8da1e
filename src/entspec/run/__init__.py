"""Fan-out over ranks, progress, and the check of memory."""
