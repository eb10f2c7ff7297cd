"""Scores, standings, comparisons and exports."""
