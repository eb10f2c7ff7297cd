"""Submissions that are live bet services."""
