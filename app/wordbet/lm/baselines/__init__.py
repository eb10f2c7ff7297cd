"""The kinds of `wordbet train`."""
