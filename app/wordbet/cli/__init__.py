"""Thin commands, in a folder for each panel of `wordbet --help`. What several panels share is up here.

`--help` imports every command, so heavy imports wait inside the functions.
"""
