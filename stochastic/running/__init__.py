"""Getting models evaluated: the scheduler, its workers and its store."""
