"""Teams and their systems."""
