"""The commands that `wordbet --help` lists under Your team."""
