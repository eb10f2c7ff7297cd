"""Items, answers and submissions on disk."""
