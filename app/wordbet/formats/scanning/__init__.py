"""Compiled loops over a submission's bytes."""
