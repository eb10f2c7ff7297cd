"""The commands that `wordbet --help` lists under Taking part."""
