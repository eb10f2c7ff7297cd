"""A campaign's settings, files and states."""
