"""Submissions as Parquet, and as Feather, which is converted to it."""
