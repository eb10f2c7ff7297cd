"""A campaign's settings and files."""
