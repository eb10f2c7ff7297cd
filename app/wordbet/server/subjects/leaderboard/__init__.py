"""Standings, comparisons, charts and exports."""
