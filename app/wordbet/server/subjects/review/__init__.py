"""Spoiled items, and their exclusion."""
