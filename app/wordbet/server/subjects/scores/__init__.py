"""Submissions' scores as the campaign now stands: their cache, their shape in replies, and excluded items."""
