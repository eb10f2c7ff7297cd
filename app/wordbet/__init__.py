"""Wordbet: evaluation campaigns of language models."""
