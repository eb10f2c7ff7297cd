"""The commands that `wordbet --help` lists under Server."""
